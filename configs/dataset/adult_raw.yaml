# UCI Adult with its sampling bias (48,842 rows)
name: adult_raw
_target_: fairbench.datasets.load_adult
matched: false
