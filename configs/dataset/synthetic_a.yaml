# The paper's example A: five shifted features
name: synthetic_a
_target_: fairbench.datasets.SyntheticA
