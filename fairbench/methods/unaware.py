"""Fairness through unawareness."""

from fairbench.methods.base import Method


class Unaware(Method):
    """The learner without the protected columns."""

    needs_group = False
