# The men of the admissions data with a planted disadvantage, and so true twins
defaults:
  - admissions
  - /protocol/planting
  - _self_
name: planted_admissions
_label_: Planted admissions
table: {_target_: fairbench.datasets.load_admissions}
# A shift is nearly linear, so that any order of the features would fit it.
disadvantage: ceiling
