# The threshold optimizer for parity (fairlearn)
_label_: Thresholds for parity
_family_: thresholds
_target_: fairbench.methods.thresholds.Thresholds
estimator: ${classifier}
