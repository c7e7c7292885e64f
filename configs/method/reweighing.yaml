# Rows reweighted by group and label (aif360)
_label_: Reweighing
_family_: reweighing
_target_: fairbench.methods.reweighing.Reweighing
estimator: ${reweighted_classifier}
