"""The competitors, one small scikit-learn estimator each. Configs name them; see docs/benchmark.md."""

# Their versions can change a method's results.
LIBRARIES = ("fairlearn", "aif360", "lightgbm", "oxonfair", "pot")
