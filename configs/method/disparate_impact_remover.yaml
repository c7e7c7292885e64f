# Each ordered feature repaired to the groups' median distribution (Feldman et al.)
_label_: Disparate-impact remover
_family_: decorrelation
_target_: fairbench.methods.impact_remover.ImpactRemover
estimator: ${classifier}
repair: 1.0
_search_:
  repair: [1.0, 0.8, 0.5, 0.25]
