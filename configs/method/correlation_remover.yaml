# Features linearly decorrelated from the group (fairlearn)
_target_: fairbench.methods.correlation_remover.Decorrelated
estimator: ${classifier}
