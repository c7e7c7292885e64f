# Twins by optimal transport of all descendants at once (De Lara et al.), with our predictors
_label_: Joint transport
_family_: causal
_target_: fairbench.methods.joint_transport.JointTransport
estimator: ${classifier}
predictor: mixture
strength: 1.0
blur: 0.2
parity: true
# predictor=adapted and predictor=original flip more at a lower accuracy, so no trial is spent on them.
_search_:
  parity: [true, false]
  blur: [0.2, null]
