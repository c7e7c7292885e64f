# Only what the protected attribute does not affect (Kusner et al.)
_target_: fairbench.methods.non_descendants.NonDescendants
estimator: ${classifier}
