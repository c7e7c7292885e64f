# Group thresholds with a tolerance (Cruz and Hardt): the baseline to beat
_label_: Relaxed thresholds
_family_: thresholds
_target_: fairbench.methods.threshold_relaxed.RelaxedThresholds
estimator: ${classifier}
criterion: ${criterion}
tolerance: 0.01
_search_:
  tolerance: [0.002, 0.01, 0.025, 0.04, 0.085, 1.0]
