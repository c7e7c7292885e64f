# Rows reweighted by group and label (aif360)
_target_: fairbench.methods.reweighing.Reweighing
estimator: ${reweighted_classifier}
