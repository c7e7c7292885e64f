# OxonFair, inferring the group at decision time
_label_: OxonFair, group inferred
_family_: thresholds
_target_: fairbench.methods.oxon.BlindOxonFair
estimator: ${classifier}
criterion: ${criterion}
tolerance: 0.01
_search_:
  tolerance: [0.002, 0.01, 0.025, 0.04, 0.085, 1.0]
