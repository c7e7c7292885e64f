# @package _global_
# Every experiment of the paper; with dataset=NAME, its methods on that dataset
defaults:
  - /protocol/real_data
  - _self_
  - override /classifier: forest
name: paper
parts: [experiment=adult, experiment=compas, experiment=synthetic_a, experiment=synthetic_b]
