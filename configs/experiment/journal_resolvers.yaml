# @package _global_
# The journal version's resolvers on Adult and COMPAS
defaults:
  - /method@methods.fairadapt: fairadapt
  - /method@methods.fairadapt_auto: fairadapt_auto
  - /method@methods.plain: plain
  - _self_
  - override /classifier: forest
name: journal_resolvers
paper: fairbench.paper
details: false
engine: forest
parts:
  - [dataset=adult, "sweep.sets=[[],[workclass,hours_per_week,occupation]]"]
  - [dataset=compas, "sweep.sets=[[],[c_charge_degree]]"]
