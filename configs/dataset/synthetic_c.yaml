# The journal version's example C: curved effects of two uniform features
name: synthetic_c
_label_: Synthetic C
_target_: fairbench.datasets.SyntheticC
