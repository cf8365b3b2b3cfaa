# A causal convolutional network. It has no hidden state, so no defect and no Q_path.
name: tcn
cell: tcn
lambda_start: 0
