# The paper's example A: five shifted features
name: synthetic_a
_label_: Synthetic A
_target_: fairbench.datasets.SyntheticA
