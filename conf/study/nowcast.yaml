# @package _global_
# Forecast distributions at each lead, for each model and for each radius of the neighbourhood.
defaults:
  - override /simulator: tamsui

inputs: {radius_km: 10}
study:
  name: nowcast
  replications: 100
  hourly_years: 3
  train_share: 0.667
  leads: null
  channels: null
  rivals: [lambda0, gru]
  radii_km: [0, 5, 10, 20, 50]
