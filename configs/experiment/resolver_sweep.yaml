# @package _global_
# From parity to calibration over resolver subsets
defaults:
  - /method@methods.fairadapt: fairadapt
  - /method@methods.plain: plain
  - _self_
  - override /dataset: compas
name: resolver_sweep
sweep:
  mode: all
