# Adapted features with the original labels
_label_: Adaptation, original labels
_family_: adaptation
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: auto
training: original_labels
