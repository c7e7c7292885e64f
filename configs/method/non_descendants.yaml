# Only what the protected attribute does not affect (Kusner et al.)
_label_: Non-descendants only
_family_: columns
_target_: fairbench.methods.non_descendants.NonDescendants
estimator: ${classifier}
