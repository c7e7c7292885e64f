# Adapted features and labels, with the auto engine
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: auto
