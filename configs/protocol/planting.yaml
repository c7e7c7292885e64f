# @package dataset
_target_: fairbench.datasets.planted_world.PlantedWorld
rows: 10000
disadvantage: shift
size: 0.4
rank_correlation: 1.0
misorder: 0.0
confounding: 0.0
label_bias: 0.0
above_median: false
