# @package _global_
defaults:
  - /method@methods.fairadapt: fairadapt
  - /method@methods.reweighing: reweighing
  - /method@methods.reductions_0_1: reductions_0_1
  - /method@methods.reductions_0_01: reductions_0_01
  - /method@methods.reductions_0_001: reductions_0_001
  - /method@methods.published_reductions_0_1: published_reductions_0_1
  - /method@methods.published_reductions_0_01: published_reductions_0_01
  - /method@methods.published_reductions_0_001: published_reductions_0_001
paper: fairbench.paper
engine: forest
repeats: 10
