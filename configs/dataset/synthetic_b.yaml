# The paper's example B: three features, one reached indirectly
name: synthetic_b
_target_: fairbench.datasets.SyntheticB
