# The one-sided CUSUM of the paper.
name: cusum
