# The white defendants of COMPAS with a planted disadvantage, and so true twins
defaults:
  - compas
  - /protocol/planting
  - _self_
name: planted_compas
_label_: Planted COMPAS
table: {_target_: fairbench.datasets.load_compas}
