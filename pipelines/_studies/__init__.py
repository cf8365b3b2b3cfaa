"""One module for each study, with its Options and a run(job, options)."""
