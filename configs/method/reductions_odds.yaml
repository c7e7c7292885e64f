# Reductions for equalised odds within 0.01 (fairlearn)
_label_: Reductions for odds
_family_: reductions
_target_: fairbench.methods.reductions.Reductions
estimator: ${reweighted_classifier}
epsilon: 0.01
constraint: equalized_odds
