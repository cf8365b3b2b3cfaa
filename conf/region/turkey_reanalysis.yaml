# Turkey's windows on reanalysis series that you supply; there is no download.
defaults:
  - turkey

name: turkey_reanalysis
title: Turkey (reanalysis)
kind: reanalysis
download:
  box: null
