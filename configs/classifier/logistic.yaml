# Logistic regression
_target_: sklearn.linear_model.LogisticRegression
solver: newton-cholesky
C: 1.0
_search_:
  C: {low: 0.01, high: 100.0, log: true}
