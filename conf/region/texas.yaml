name: texas
title: Texas Hill Country
skill: [1980, 2024]
train: [1980, 2000]
null_window: [2001, 2004]  # stops short of the droughts of 2005-2009
monitor: [2010, 2015]
backtest: [2013, 2025]  # the outlook was designed on the onsets before these years
download:
  box: [29.5, 31.5, -100, -97.5]
