name: turkey
title: Turkey
skill: [1980, 2024]
train: [1980, 2008]
null_window: [2009, 2012]
monitor: [2013, 2014]
download:
  box: [35.8, 42.2, 25.6, 44.9]
  id_prefix: TU
