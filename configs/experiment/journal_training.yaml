# @package _global_
# The journal version's training options A and B, as the baseline's share goes from 0.1 to 0.9
defaults:
  - /method@methods.fairadapt: fairadapt
  - /method@methods.fairadapt_original: fairadapt_original
  - _self_
  - override /classifier: forest
name: journal_training
paper: fairbench.paper
details: false
engine: forest
methods:
  fairadapt: {_label_: "Option B: trained on twins"}
  fairadapt_original: {_label_: "Option A: trained on the original data", engine: "${engine}"}
parts:
  - [dataset=synthetic_a, dataset.name=noisy_a_share_10, +dataset.baseline_share=0.1, +dataset.outcome_noise=0.5]
  - [dataset=synthetic_a, dataset.name=noisy_a_share_30, +dataset.baseline_share=0.3, +dataset.outcome_noise=0.5]
  - [dataset=synthetic_a, dataset.name=noisy_a_share_50, +dataset.baseline_share=0.5, +dataset.outcome_noise=0.5]
  - [dataset=synthetic_a, dataset.name=noisy_a_share_70, +dataset.baseline_share=0.7, +dataset.outcome_noise=0.5]
  - [dataset=synthetic_a, dataset.name=noisy_a_share_90, +dataset.baseline_share=0.9, +dataset.outcome_noise=0.5]
  - [dataset=synthetic_b, dataset.name=synthetic_b_share_10, +dataset.baseline_share=0.1]
  - [dataset=synthetic_b, dataset.name=synthetic_b_share_30, +dataset.baseline_share=0.3]
  - [dataset=synthetic_b, dataset.name=synthetic_b_share_50, +dataset.baseline_share=0.5]
  - [dataset=synthetic_b, dataset.name=synthetic_b_share_70, +dataset.baseline_share=0.7]
  - [dataset=synthetic_b, dataset.name=synthetic_b_share_90, +dataset.baseline_share=0.9]
