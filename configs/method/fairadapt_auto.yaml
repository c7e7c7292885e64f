# Adapted features and labels, with the auto engine
_label_: Adaptation (${oc.select:.engine,auto})
_family_: adaptation
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: auto
