# UCI Adult, white rows matched by age as in the paper (26,052 rows)
name: adult
_target_: fairbench.datasets.load_adult
