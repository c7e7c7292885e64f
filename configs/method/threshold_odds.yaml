# The threshold optimizer for equalised odds (fairlearn)
_target_: fairbench.methods.thresholds.Thresholds
estimator: ${classifier}
constraint: equalized_odds
