# `schema` is every setting at its default, from the typed schema. Each group's file holds its departures.
defaults:
  - schema
  - _self_
  - region: simulated
  - simulator: demo
  - model: rmrnn
  - detector: cusum
  - protocol: operational
  - trainer: default
  - seed: one
  - study: warning
  - optional hydra/preset: null  # follows hydra/launcher
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  output_subdir: null
  job:
    chdir: false
  sweep:
    dir: outputs/sweeps/${now:%Y%m%d-%H%M%S-%f}
    subdir: .
