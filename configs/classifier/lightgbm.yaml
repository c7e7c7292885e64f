# LightGBM
_target_: lightgbm.LGBMClassifier
n_estimators: 60
n_jobs: 1
verbose: -1
# Otherwise it times two ways to sum, and picks one by the clock.
force_col_wise: true
deterministic: true
_search_:
  num_leaves: {low: 4, high: 32, log: true}
  learning_rate: {low: 0.05, high: 0.3, log: true}
  min_child_samples: {low: 10, high: 200, log: true}
