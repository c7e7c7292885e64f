# Reject-option classification (aif360)
_label_: Reject option
_family_: thresholds
_target_: fairbench.methods.reject_option.RejectOption
estimator: ${classifier}
criterion: ${criterion}
tolerance: 0.01
_dial_: tolerance
_search_:
  tolerance: ${fairbench.tolerances:${limits}}
