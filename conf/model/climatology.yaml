# Tomorrow is the season's training mean.
name: climatology
cell: climatology
