"""Folders of earlier releases lack some keys of format 1. They are filled in from what those releases assumed."""

from typing import Any

from fairbench.columns.groups import baseline_levels, group_name
from fairbench.graph import as_names

_PAPERS_EXPERIMENTS = ("paper", "adult", "compas", "synthetic_a", "synthetic_b")
_DATASETS = {
    "adult": ("Adult", "Female"),
    "adult_raw": ("Adult, all rows", "Female"),
    "compas": ("COMPAS", "Non-White"),
    "compas_corrected": ("COMPAS, corrected graph", "Non-White"),
    "german": ("German credit", "Female"),
    "synthetic_a": ("Synthetic A", "A = 1"),
    "synthetic_b": ("Synthetic B", "A = 1"),
    "nonlinear": ("Nonlinear model", "A = 1"),
}
_FAMILIES = {
    "adaptation": ("fairadapt",),
    "columns": ("plain", "unaware", "non_descendants"),
    "decorrelation": ("correlation_remover",),
    "reweighing": ("reweighing",),
    "reductions": ("reductions_",),
    "thresholds": ("threshold_",),
}


def fill_in(record: dict[str, Any], details: dict[str, Any]) -> None:
    """Complete one dataset's record and details. Each is judged alone, as a redraw rewrites only the record."""
    if "labels" not in record:
        _describe(record)
    record.setdefault("own", [method for method in record["methods"] if method not in record["families"]])
    record.setdefault("needs_group", {})
    record.setdefault("uses_resolvers", {})
    record.setdefault("true_twins", record["independent_draws"])
    record.setdefault("stress", None)
    record["config"] = {"trials": None, "to_beat": [], "limits_of": None} | record["config"]
    if "checks" in details and "checks_engine" not in details:
        # The checks had the run's own engine, so only a dependence can be held against the graph.
        findings = details["findings"]
        details["checks_engine"] = record["config"]["engine"]
        details["findings"] = [finding for finding in findings if "which the graph rules out" in finding]
        details["engine_findings"] = [finding for finding in findings if finding not in details["findings"]]


def _describe(record: dict[str, Any]) -> None:
    spec = record["spec"]
    baseline = group_name(baseline_levels(tuple(as_names(spec["protected"])), spec["baseline"]))
    title, others = _DATASETS.get(record["dataset"], (record["dataset"], f"All but {baseline}"))
    record["labels"] = {"dataset": title, "variables": {}, "sides": [baseline, others], "methods": {}}
    record["families"] = {
        method: family
        for method in record["methods"]
        for family, starts in _FAMILIES.items()
        if method.startswith(starts)
    }
    record["config"] |= {
        "paper": "fairbench.paper" if record["experiment"] in _PAPERS_EXPERIMENTS else None,
        "details": True,
        "densities": {"Before adaptation": "plain", "After adaptation": "fairadapt"},
    }
