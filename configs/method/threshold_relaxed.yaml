# Group thresholds with a tolerance (Cruz and Hardt): the baseline to beat
_label_: Relaxed thresholds
_family_: thresholds
_target_: fairbench.methods.threshold_relaxed.RelaxedThresholds
estimator: ${classifier}
criterion: ${criterion}
tolerance: 0.01
_dial_: tolerance
_search_:
  tolerance: ${fairbench.tolerances:${limits}}
