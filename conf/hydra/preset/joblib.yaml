# @package hydra.launcher
# A worker for each core, which goes on to the next job without importing torch again.
n_jobs: -1
batch_size: "1"
pre_dispatch: n_jobs
