# Features linearly decorrelated from the group (fairlearn)
_label_: Correlation remover
_family_: decorrelation
_target_: fairbench.methods.correlation_remover.Decorrelated
estimator: ${classifier}
_search_:
  alpha: [1.0, 0.8, 0.5]
  uses_learner: [true, false]
