name: warning
signals: [defect, defect_mean, accum90, accum30, deficit, spi30, spi90, spi60_threshold, outlook]
max_traces: 8
