# Histogram gradient boosting
_target_: sklearn.ensemble.HistGradientBoostingClassifier
max_iter: 100
max_leaf_nodes: 15
learning_rate: 0.1
