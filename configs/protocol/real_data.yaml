# @package _global_
defaults:
  - /method@methods.fairadapt: fairadapt
  - /method@methods.plain: plain
  - /method@methods.unaware: unaware
  - /method@methods.reweighing: reweighing
  - /method@methods.reductions_0_1: reductions_0_1
  - /method@methods.reductions_0_01: reductions_0_01
  - /method@methods.reductions_0_001: reductions_0_001
  - /method@methods.published_reductions_0_1: published_reductions_0_1
  - /method@methods.published_reductions_0_01: published_reductions_0_01
  - /method@methods.published_reductions_0_001: published_reductions_0_001
  - /classifier@reweighted_classifier: logistic
paper: fairbench.paper
engine: forest
repeats: 20
# They are no part of the paper, and cost an eighth of its time.
estimated_flips: false
