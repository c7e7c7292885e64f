# German credit (1,000 rows)
name: german
_target_: fairbench.datasets.load_german
