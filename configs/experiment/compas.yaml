# @package _global_
# The paper's seven methods on COMPAS
defaults:
  - /protocol/real_data
  - _self_
  - override /dataset: compas
  - override /classifier: forest
name: compas
