# The threshold optimizer for equalised odds (fairlearn)
_label_: Thresholds for odds
_family_: thresholds
_target_: fairbench.methods.thresholds.Thresholds
estimator: ${classifier}
constraint: equalized_odds
