# Stations from the `simulator` group.
name: simulated
