# Trained on the original data and applied to twins (option A)
_label_: Adaptation, trained on original data
_family_: adaptation
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: auto
training: original
