# The plain learner's scores for a person's twins in every group, averaged; no lottery
_label_: Twin mixture
_family_: adaptation
_target_: fairbench.methods.mixture.Mixture
estimator: ${classifier}
engine: auto
parity: auto
strength: 1.0
_dial_: strength
_search_:
  strength: [1.0, 0.95, 0.85, 0.7, 0.5, 0.25, 0.0]
