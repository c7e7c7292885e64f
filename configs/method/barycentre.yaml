# Each group's scores moved to their barycentre (Chzhen et al.); also for regression
_label_: Score barycentre
_family_: thresholds
_target_: fairbench.methods.barycentre.Barycentre
estimator: ${classifier}
strength: 1.0
_dial_: strength
_search_:
  strength: [1.0, 0.95, 0.85, 0.7, 0.5, 0.25, 0.0]
