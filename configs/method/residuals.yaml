# Non-descendants, and the descendants' residuals (Kusner et al., level 3)
_label_: Residuals
_family_: decorrelation
_target_: fairbench.methods.residuals.Residuals
estimator: ${classifier}
_search_:
  uses_learner: [true, false]
