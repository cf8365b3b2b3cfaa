# The same network without the RM loss. Its projector learns from detached states.
name: rmrnn_lambda0
lambda_start: 0
