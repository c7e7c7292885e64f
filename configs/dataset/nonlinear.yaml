# A structural equation model with curved effects and changing scale
name: nonlinear
_label_: Nonlinear model
_target_: fairbench.datasets.Nonlinear
