# The non-baseline approach: every group's world, averaged
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: auto
worlds: all
