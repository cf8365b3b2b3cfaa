# Tomorrow is like today.
name: persistence
cell: persistence
