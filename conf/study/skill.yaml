name: skill
train_share: 0.8
