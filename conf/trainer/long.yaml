# Ten times as many steps, on the same lambda schedule.
steps_per_epoch: 10
