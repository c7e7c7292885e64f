# OxonFair, inferring the group at decision time
_label_: OxonFair, group inferred
_family_: thresholds
_target_: fairbench.methods.oxon.BlindOxonFair
estimator: ${classifier}
criterion: ${criterion}
tolerance: 0.01
_dial_: tolerance
_search_:
  tolerance: ${fairbench.tolerances:${limits}}
