# The keys and their defaults are in fairbench/runner/reading/schema.py.
defaults:
  - schema
  - _self_
  - dataset: null
  - classifier: logistic
  - executor: joblib
  - experiment: null
densities:
  Before adaptation: plain
  After adaptation: fairadapt
