# Twins from a causal normalizing flow (Javaloy et al.), with our predictors; needs the extra [neural]
_label_: Causal flow
_family_: causal
_target_: fairbench.methods.causal_flow.CausalFlow
estimator: ${classifier}
predictor: mixture
strength: 1.0
parity: true
# predictor=adapted and predictor=original flip more at a lower accuracy, so no trial is spent on them.
_search_:
  parity: [true, false]
