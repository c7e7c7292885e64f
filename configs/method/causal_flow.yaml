# Twins from a causal normalizing flow (Javaloy et al.), with our predictors; needs the extra [neural]
_label_: Causal flow
_family_: causal
_target_: fairbench.methods.causal_flow.CausalFlow
estimator: ${classifier}
predictor: mixture
strength: 1.0
parity: true
# predictor=adapted and predictor=original flip more at a lower accuracy, so no trial is spent on them.
_dial_: strength
_search_:
  strength: [1.0, 0.95, 0.85, 0.7, 0.5, 0.25, 0.0]
  parity: [true, false]
