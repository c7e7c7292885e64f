# Trained on the original data and applied to twins (option A)
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: auto
training: original
