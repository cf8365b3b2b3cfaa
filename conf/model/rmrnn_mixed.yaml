# rmrnn with a probabilistic forecast in mm, for tomorrow and for the week.
name: rmrnn_mixed
head: mixed
leads: [1, 7]
