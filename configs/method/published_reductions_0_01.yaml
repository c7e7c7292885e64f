# Reductions at 0.01 as the paper ran them: blind to the group, and not random
_name_: published_reductions_0.01
_label_: Published reductions, ε = ${oc.select:.epsilon,0.01}
_family_: reductions
_target_: fairbench.methods.published_reductions.PublishedReductions
estimator: ${reweighted_classifier}
epsilon: 0.01
