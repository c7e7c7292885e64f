# Random forest
_target_: sklearn.ensemble.RandomForestClassifier
n_estimators: 100
# Leaves of one row overfit a few discrete columns badly. Ten give the accuracy of the paper's ranger.
min_samples_leaf: 10
_search_:
  min_samples_leaf: {low: 3, high: 100, log: true}
