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
_dial_: strength
_search_:
  strength: [1.0, 0.95, 0.85, 0.7, 0.5, 0.25, 0.0]
  parity: [true, false]
  blur: [0.2, null]
