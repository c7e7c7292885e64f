# The threshold optimizer for parity (fairlearn)
_target_: fairbench.methods.thresholds.Thresholds
estimator: ${classifier}
