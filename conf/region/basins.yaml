# Basin means from reanalysis (such as Caravan's), which you supply; there is no download.
name: basins
title: River basins (reanalysis)
kind: reanalysis
