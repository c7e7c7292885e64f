# Reductions at 0.1 as the paper ran them: blind to the group, and not random
_name_: published_reductions_0.1
_label_: Published reductions, ε = ${oc.select:.epsilon,0.01}
_family_: reductions
_target_: fairbench.methods.published_reductions.PublishedReductions
estimator: ${reweighted_classifier}
epsilon: 0.1
