# @package _global_
# Every method tuned alike and compared at equal violation, on eight datasets or on dataset=NAME
defaults:
  - /method@methods.threshold_relaxed: threshold_relaxed
  - /method@methods.oxonfair: oxonfair
  - /method@methods.oxonfair_blind: oxonfair_blind
  - /method@methods.reject_option: reject_option
  - /method@methods.barycentre: barycentre
  - /method@methods.threshold_parity: threshold_parity
  - /method@methods.threshold_odds: threshold_odds
  - /method@methods.reductions: reductions
  - /method@methods.reweighing: reweighing
  - /method@methods.correlation_remover: correlation_remover
  - /method@methods.disparate_impact_remover: disparate_impact_remover
  - /method@methods.fair_representations: fair_representations
  - /method@methods.residuals: residuals
  - /method@methods.non_descendants: non_descendants
  - /method@methods.unaware: unaware
  - /method@methods.plain: plain
  - /method@methods.fairadapt: fairadapt
  - /method@methods.fairadapt_all_worlds: fairadapt_all_worlds
  - /method@methods.fairadapt_mixture: fairadapt_mixture
  - _self_
  - override /classifier: lightgbm
name: frontier
trials: 6
repeats: 5
test_size: 0.2
to_beat: [threshold_relaxed, barycentre]
parts:
  [dataset=credit, dataset=admissions, dataset=adult, dataset=law, dataset=compas, dataset=german, dataset=nonlinear, dataset=mixed]
