# The learner without the protected attribute
_label_: Unawareness
_family_: columns
_target_: fairbench.methods.unaware.Unaware
estimator: ${classifier}
