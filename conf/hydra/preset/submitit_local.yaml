# @package hydra.launcher
# A rehearsal of a Slurm sweep on this machine. Every job starts at once.
timeout_min: 120
submitit_folder: ${hydra.sweep.dir}/logs/%j
