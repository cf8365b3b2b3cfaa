# @package _global_
# A drought at a known onset. Each station is a replication; the years after the tenth are fresh no-change data.
defaults:
  - override /simulator: onset

simulator: {n_stations: 250, years: 16, event: drought, sites: {grid: false}}
detector: {direction: down, arl0_days: 500}
study:
  name: onset
  train_years: 7
  null_years: 3
  lead_in_days: 30
  horizon_days: 180
  inputs: [rain, five]
  directions: [down, up, both]
  ablation: true
  signals: [accum90, accum30, deficit, soil_moisture]
  threshold_signals: []
