"""No fairness intervention."""

from fairbench.methods.base import Method


class Plain(Method):
    """The learner on every column, the protected ones too."""
