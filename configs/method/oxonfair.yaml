# OxonFair, with the group at decision time
_label_: OxonFair
_family_: thresholds
_target_: fairbench.methods.oxon.OxonFair
estimator: ${classifier}
criterion: ${criterion}
tolerance: 0.01
_dial_: tolerance
_search_:
  tolerance: ${fairbench.tolerances:${limits}}
