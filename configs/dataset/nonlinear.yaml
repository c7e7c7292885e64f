# A structural equation model with curved effects and changing scale
name: nonlinear
_target_: fairbench.datasets.Nonlinear
