# @package _global_
# Every method tuned alike and compared at equal true flips, on six worlds or on dataset=planted
defaults:
  - /method@methods.threshold_relaxed: threshold_relaxed
  - /method@methods.threshold_parity: threshold_parity
  - /method@methods.barycentre: barycentre
  - /method@methods.adversarial: adversarial
  - /method@methods.causal_flow: causal_flow
  - /method@methods.joint_transport: joint_transport
  - /method@methods.latent_cause: latent_cause
  - /method@methods.path_specific: path_specific
  - /method@methods.residuals: residuals
  - /method@methods.non_descendants: non_descendants
  - /method@methods.unaware: unaware
  - /method@methods.plain: plain
  - /method@methods.fairadapt: fairadapt
  - /method@methods.fairadapt_mixture: fairadapt_mixture
  - _self_
  - override /classifier: lightgbm
name: counterfactual
criterion: counterfactual
limits: [0.1, 0.25, 0.5, 0.75]
limits_of: plain
trials: 4
repeats: 5
test_size: 0.25
validation_size: 0.25
n_test: 2500
# For the choice of a trial without true twins
estimated_flips: true
to_beat: [threshold_relaxed, threshold_parity, barycentre]
methods:
  # A tolerance bounds the parity gap, which these limits say nothing about.
  threshold_relaxed: {_search_: {tolerance: [0.002, 0.02, 0.05, 0.1, 0.2, 1.0]}}
  # As the rivals that share its predictor search.
  fairadapt_mixture: {_search_: {parity: [auto, false]}}
stresses:
  size: {levels: [0.0], title: No effect at all, axis: Size of the disadvantage}
  rank_correlation: {levels: [0.9, 0.7], title: Ranks only partly kept, axis: Rank correlation}
  misorder: {levels: [0.5, 1.0], title: Wrong order in the graph, axis: Share of pairs turned round}
  confounding: {levels: [0.2, 0.4], title: Hidden common cause, axis: Its correlation with the group}
  label_bias: {levels: [0.3, 0.6], title: Labels carry the disadvantage, axis: Shift of the labels}
parts:
  - [dataset=planted_adult, stress=true]
  - [dataset=planted_compas, stress=true]
  - [dataset=planted_law, stress=true]
  - [dataset=planted_admissions, stress=true]
  - dataset=nonlinear
  - dataset=mixed
  - [dataset=planted_adult, dataset.name=planted_adult_resolved, "dataset._label_=Planted Adult, education held", "resolvers=[education_num]", repeats=3]
  - [dataset=nonlinear, dataset.name=nonlinear_resolved, "dataset._label_=Nonlinear model, X1 held", "resolvers=[X1]", repeats=3]
