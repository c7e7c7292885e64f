# Path-specific counterfactual fairness (Chiappa); needs the extra [neural]
_label_: Path-specific
_family_: causal
_target_: fairbench.methods.path_specific.PathSpecific
mmd_weight: 100.0
noise: 0.3
worlds: all
# The decoders' noise sets the trade-off. The penalty's weight changes little.
_search_:
  noise: [0.15, 0.3, 0.5, 0.75]
