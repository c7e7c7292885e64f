# Learned fair representations (Zemel et al.; aif360's model)
_label_: Fair representations
_family_: decorrelation
_target_: fairbench.methods.fair_representations.FairRepresentations
estimator: ${classifier}
k: 10
fairness: 5.0
uses_learner: false
_search_:
  k: [5, 10]
  fairness: {low: 1.0, high: 50.0, log: true}
  uses_learner: [false, true]
