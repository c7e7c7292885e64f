# Adversarial debiasing for the experiment's criterion (fairlearn); needs the extra [neural]
_label_: Adversarial
_family_: reductions
_target_: fairbench.methods.adversarial.Adversarial
constraint: ${criterion}
alpha: 3.0
sees_protected: true
# Even a small alpha closes most of the gap. Without the group it is less accurate, and often flips fewer decisions.
_search_:
  alpha: [0.1, 3.0]
  sees_protected: [true, false]
