# The plain learner's scores for a person's twins in every group, averaged; no lottery
_label_: Twin mixture
_family_: adaptation
_target_: fairbench.methods.mixture.Mixture
estimator: ${classifier}
engine: auto
parity: auto
