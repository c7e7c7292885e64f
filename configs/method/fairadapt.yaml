# Adapted features and labels, with the experiment's engine
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: ${engine}
training: adapted
worlds: baseline
