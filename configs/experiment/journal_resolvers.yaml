# @package _global_
# The journal version's resolvers on Adult and COMPAS
defaults:
  - /method@methods.fairadapt: fairadapt
  - /method@methods.fairadapt_auto: fairadapt_auto
  - /method@methods.path_specific_0: path_specific
  - /method@methods.path_specific_10: path_specific
  - /method@methods.path_specific_100: path_specific
  - /method@methods.path_specific_1000: path_specific
  - /method@methods.plain: plain
  - _self_
  - override /classifier: forest
name: journal_resolvers
paper: fairbench.paper
details: false
engine: forest
# The groups of Adult differ so much that the default training leaves most of the gap.
methods:
  path_specific_0: {_label_: "Path-specific, β = 0", mmd_weight: 0, worlds: baseline, steps: 500, learning_rate: 0.06}
  path_specific_10: {_label_: "Path-specific, β = 10", mmd_weight: 10, worlds: baseline, steps: 500, learning_rate: 0.06}
  path_specific_100: {_label_: "Path-specific, β = 100", mmd_weight: 100, worlds: baseline, steps: 500, learning_rate: 0.06}
  path_specific_1000: {_label_: "Path-specific, β = 1000", mmd_weight: 1000, worlds: baseline, steps: 500, learning_rate: 0.06}
parts:
  - [dataset=adult, "sweep.sets=[[],[workclass,hours_per_week,occupation]]"]
  - [dataset=compas, +dataset.sum_juvenile=true, "sweep.sets=[[],[c_charge_degree]]"]
