# Reject-option classification (aif360)
_label_: Reject option
_family_: thresholds
_target_: fairbench.methods.reject_option.RejectOption
estimator: ${classifier}
criterion: ${criterion}
tolerance: 0.01
_search_:
  tolerance: [0.002, 0.01, 0.025, 0.04, 0.085, 1.0]
