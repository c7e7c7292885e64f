# Histogram gradient boosting
_target_: sklearn.ensemble.HistGradientBoostingClassifier
max_iter: 100
max_leaf_nodes: 15
learning_rate: 0.1
_search_:
  max_leaf_nodes: {low: 4, high: 32, log: true}
  learning_rate: {low: 0.03, high: 0.2, log: true}
