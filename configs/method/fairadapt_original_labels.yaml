# Adapted features with the original labels
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: auto
training: original_labels
