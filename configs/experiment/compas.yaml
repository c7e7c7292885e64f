# @package _global_
# The paper's methods, and reductions in their strongest form, on COMPAS
defaults:
  - /protocol/real_data
  - _self_
  - override /dataset: compas
  - override /classifier: forest
name: compas
