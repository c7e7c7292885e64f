# Logistic regression
_target_: sklearn.linear_model.LogisticRegression
solver: newton-cholesky
C: 1.0
