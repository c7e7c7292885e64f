# The paper's example B: three features, one reached indirectly
name: synthetic_b
_label_: Synthetic B
_target_: fairbench.datasets.SyntheticB
