# Non-descendants, and the posterior of latent traits behind the descendants (Kusner et al., level 2)
_label_: Latent cause
_family_: causal
_target_: fairbench.methods.latent_cause.LatentCause
estimator: ${classifier}
traits: 1
spread: 0.5
strength: 1.0
_dial_: strength
_search_:
  strength: [1.0, 0.95, 0.85, 0.7, 0.5, 0.25, 0.0]
  traits: [2, 3]
  spread: [0.5, 1.0]
