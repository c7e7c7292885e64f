"""The competitors, one small scikit-learn estimator each. Configs name them; see docs/benchmark.md."""
