name: germany
title: Germany
skill: [1980, 2024]
train: [1980, 2011]
null_window: [2012, 2017]
monitor: [2018, 2019]
download:
  box: [47.2, 55.1, 5.8, 15.1]
  id_prefix: GM
