# Add model.lambda_start=0.1 to train it with the RM loss.
name: gru
cell: gru
lambda_start: 0
