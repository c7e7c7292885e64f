"""The paper's methods: their entries in a run, and what the paper calls them."""

ADAPTATION, PLAIN, UNAWARE, REWEIGHING = ((name, "none") for name in ("fairadapt", "plain", "unaware", "reweighing"))
_EPSILONS = ("0.1", "0.01", "0.001")
# The authors' reductions do not see the protected column, and do not decide at random. The strong ones do both.
PUBLISHED_REDUCTIONS = {(f"published_reductions_{epsilon}", "none"): epsilon for epsilon in _EPSILONS}
STRONG_REDUCTIONS = {(f"reductions_{epsilon}", "none"): epsilon for epsilon in _EPSILONS}
PAPERS_METHODS = {
    ADAPTATION: "fairadapt",
    PLAIN: "No intervention",
    UNAWARE: "Unawareness",
    REWEIGHING: "Reweighing",
    **{entry: f"Reductions, ε = {epsilon}" for entry, epsilon in PUBLISHED_REDUCTIONS.items()},
}
