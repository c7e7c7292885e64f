# Reductions for parity within 0.1 (fairlearn)
_name_: reductions_0.1
_target_: fairbench.methods.reductions.Reductions
estimator: ${reweighted_classifier}
epsilon: 0.1
