# The men of Adult with a planted disadvantage, and so true twins
defaults:
  - adult
  - /protocol/planting
  - _self_
name: planted_adult
_label_: Planted Adult
table: {_target_: fairbench.datasets.load_adult}
