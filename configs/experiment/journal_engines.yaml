# @package _global_
# The journal version's engines: AUC against the gap, on examples B and C
defaults:
  - /method@methods.fairadapt: fairadapt
  - /method@methods.fairadapt_linear: fairadapt
  - /method@methods.fairadapt_neural: fairadapt
  - /method@methods.fairadapt_smooth: fairadapt
  - /method@methods.fairadapt_smooth_forest: fairadapt
  - /method@methods.fairadapt_binned_forest: fairadapt
  - /method@methods.fairadapt_auto: fairadapt_auto
  - /method@methods.plain: plain
  - _self_
name: journal_engines
paper: fairbench.paper
details: false
engine: forest
methods:
  fairadapt_linear: {engine: linear}
  fairadapt_neural: {engine: neural}
  fairadapt_smooth: {engine: smooth}
  fairadapt_smooth_forest: {engine: smooth_forest}
  fairadapt_binned_forest: {engine: binned_forest}
parts: [dataset=synthetic_b, dataset=synthetic_c]
