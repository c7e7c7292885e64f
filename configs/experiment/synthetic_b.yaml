# @package _global_
# The paper's example B: every resolver subset
defaults:
  - /protocol/synthetic
  - _self_
  - override /dataset: synthetic_b
name: synthetic_b
sweep:
  mode: all
