name: warning
signals: [defect, defect_mean, accum90, accum30, deficit]
max_traces: 8
