# COMPAS with sex and age as children of race
name: compas_corrected
_target_: fairbench.datasets.load_compas
corrected: true
