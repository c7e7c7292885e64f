# The learner on all columns
_label_: No intervention
_family_: columns
_target_: fairbench.methods.plain.Plain
estimator: ${classifier}
