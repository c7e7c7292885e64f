# Adversarial debiasing for the experiment's criterion (fairlearn); needs the extra [neural]
_label_: Adversarial
_family_: reductions
_target_: fairbench.methods.adversarial.Adversarial
constraint: ${criterion}
alpha: 3.0
_search_:
  alpha: [0.1, 0.5, 2.0, 8.0]
