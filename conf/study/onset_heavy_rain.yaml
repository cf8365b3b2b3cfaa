# @package _global_
# The onset study with a spell of heavy rain, against detectors on the day's rain itself.
defaults:
  - onset
  - _self_

simulator: {event: heavy_rain}
detector: {direction: up, arl0_days: 1000}
study:
  name: onset_heavy_rain
  horizon_days: 30
  signals: [precip_mm, soil_moisture]
  threshold_signals: [precip_mm]
