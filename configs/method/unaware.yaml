# The learner without the protected attribute
_target_: fairbench.methods.unaware.Unaware
estimator: ${classifier}
