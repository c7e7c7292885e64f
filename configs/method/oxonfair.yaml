# OxonFair, with the group at decision time
_label_: OxonFair
_family_: thresholds
_target_: fairbench.methods.oxon.OxonFair
estimator: ${classifier}
criterion: ${criterion}
tolerance: 0.01
_search_:
  tolerance: [0.002, 0.01, 0.025, 0.04, 0.085, 1.0]
