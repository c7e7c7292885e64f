# @package _global_
# The three experiments that the paper's journal version adds; with dataset=NAME, its engines on that dataset
defaults:
  - journal_engines
  - _self_
name: journal
details: true
parts: [experiment=journal_engines, experiment=journal_training, experiment=journal_resolvers]
