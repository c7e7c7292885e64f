# Your table's baseline group with a planted disadvantage, and so true twins: dataset.path=FILE dataset.spec=FILE
defaults:
  - /protocol/planting
  - _self_
name: planted
_target_: fairbench.datasets.planted_world.load_planted
path: ???
spec: ???
