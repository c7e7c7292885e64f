# @package _global_
# All methods on one learner, on four datasets or on dataset=NAME
defaults:
  - /method@methods.fairadapt: fairadapt
  - /method@methods.fairadapt_auto: fairadapt_auto
  - /method@methods.fairadapt_original: fairadapt_original
  - /method@methods.fairadapt_original_labels: fairadapt_original_labels
  - /method@methods.fairadapt_all_worlds: fairadapt_all_worlds
  - /method@methods.fairadapt_mixture: fairadapt_mixture
  - /method@methods.plain: plain
  - /method@methods.unaware: unaware
  - /method@methods.non_descendants: non_descendants
  - /method@methods.correlation_remover: correlation_remover
  - /method@methods.reweighing: reweighing
  - /method@methods.reductions_0_1: reductions_0_1
  - /method@methods.reductions_0_01: reductions_0_01
  - /method@methods.reductions_0_001: reductions_0_001
  - /method@methods.reductions_odds: reductions_odds
  - /method@methods.threshold_parity: threshold_parity
  - /method@methods.threshold_odds: threshold_odds
  - _self_
name: compare
engine: forest
to_beat: [threshold_parity]
estimated_flips: true
parts: [dataset=adult, dataset=compas, dataset=german, dataset=nonlinear]
