# Adapted features and labels, with the experiment's engine
_label_: Adaptation (${oc.select:.engine,auto})
_family_: adaptation
_target_: fairbench.methods.fairadapt.FairAdapt
estimator: ${classifier}
engine: ${engine}
training: adapted
worlds: baseline
_search_:
  training: [adapted, original, original_labels]
