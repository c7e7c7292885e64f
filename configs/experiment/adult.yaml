# @package _global_
# The paper's methods, and reductions in their strongest form, on Adult
defaults:
  - /protocol/real_data
  - _self_
  - override /dataset: adult
  - override /classifier: forest
name: adult
