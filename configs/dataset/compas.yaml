# COMPAS with the paper's graph (7,214 rows)
name: compas
_target_: fairbench.datasets.load_compas
