# Reductions for parity within 0.001 (fairlearn)
_name_: reductions_0.001
_target_: fairbench.methods.reductions.Reductions
estimator: ${reweighted_classifier}
epsilon: 0.001
