# Add model.lambda_start=0.1 to train it with the RM loss.
name: lstm
cell: lstm
lambda_start: 0
