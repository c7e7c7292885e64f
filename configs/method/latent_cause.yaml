# Non-descendants, and the posterior of latent traits behind the descendants (Kusner et al., level 2)
_label_: Latent cause
_family_: causal
_target_: fairbench.methods.latent_cause.LatentCause
estimator: ${classifier}
traits: 1
strength: 1.0
_search_:
  traits: [1, 2, 3]
