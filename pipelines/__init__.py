"""The command line and the studies: composition only. Private."""
