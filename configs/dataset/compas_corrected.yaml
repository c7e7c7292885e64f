# COMPAS with sex and age as children of race
defaults: [compas, _self_]
name: compas_corrected
_label_: COMPAS, corrected graph
corrected: true
