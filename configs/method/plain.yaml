# The learner on all columns
_target_: fairbench.methods.plain.Plain
estimator: ${classifier}
