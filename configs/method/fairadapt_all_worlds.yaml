# The non-baseline approach: every group's world, averaged
_label_: Adaptation, all worlds
_family_: adaptation
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: auto
worlds: all
