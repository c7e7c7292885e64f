# @package _global_
# The paper's example A: a growing resolver set
defaults:
  - /protocol/synthetic
  - _self_
  - override /dataset: synthetic_a
name: synthetic_a
sweep:
  mode: chain
