# Reductions for the experiment's criterion (fairlearn)
_label_: Reductions
_family_: reductions
_target_: fairbench.methods.reductions.Reductions
estimator: ${reweighted_classifier}
constraint: ${criterion}
epsilon: 0.01
# ε bounds each group's distance from the whole, so two groups can be twice as far apart.
_search_:
  epsilon: [0.001, 0.005, 0.01, 0.02, 0.04, 0.2]
