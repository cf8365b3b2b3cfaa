name: skill
train_share: 0.8
quantiles: [0.1, 0.5, 0.9]
thresholds_mm: [1, 10, 25]
