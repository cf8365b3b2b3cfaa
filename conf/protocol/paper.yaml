# As in the paper: gaps are filled, looking ahead, and a signal has one SD for the year.
name: paper
gaps: fill
seasonal_scale: false
