# Reductions for parity within 0.1 (fairlearn)
_name_: reductions_0.1
_label_: Reductions, ε = ${oc.select:.epsilon,0.01}
_family_: reductions
_target_: fairbench.methods.reductions.Reductions
estimator: ${reweighted_classifier}
epsilon: 0.1
