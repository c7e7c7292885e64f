# Features linearly decorrelated from the group (fairlearn)
_label_: Correlation remover
_family_: decorrelation
_target_: fairbench.methods.correlation_remover.Decorrelated
estimator: ${classifier}
