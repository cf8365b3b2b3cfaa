# An Elman network with the reverse-martingale (RM) loss.
name: rmrnn
