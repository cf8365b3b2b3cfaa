name: warning
signals: [defect, defect_mean, accum90, accum30, deficit, spi30, spi90, outlook]
max_traces: 8
