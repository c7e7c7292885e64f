# @package _global_
# The paper's seven methods on Adult
defaults:
  - /protocol/real_data
  - _self_
  - override /dataset: adult
  - override /classifier: forest
name: adult
