"""Join runs that saw the same splits."""

from copy import deepcopy
from typing import Any

import pandas as pd

from fairbench.errors import FairbenchError, listing
from fairbench.runs.columns import BUILT_IN_COLUMNS, KEYS, metrics_frame
from fairbench.runs.stored import Run, StudyResults
from fairbench.runs.trials import TRIAL_KEYS


def merge_runs(runs: dict[str, Run]) -> Run:
    """One run from several, by folder name. A row that two runs both have comes from the first.

    A method that has one name and other settings in a later run is kept beside it, as `name@folder`.
    """
    records: dict[str, dict[str, Any]] = {}
    details: dict[str, dict[str, Any]] = {}
    rows, trials, failures = [], [], []
    for folder, run in runs.items():
        for study in run.studies:
            record = records.setdefault(study.name, deepcopy(study.record))
            if record["splits"] != study.record["splits"]:
                raise FairbenchError(
                    f"{folder} has other splits of {study.name} than an earlier folder, so methods cannot be paired. "
                    "Run both as the same experiment, on the same data, with the same seed and sizes."
                )
            _check_tuning(record, study.record, folder)
            names = _absorb(record, study, folder)
            rows.append(study.metrics.assign(method=study.metrics["method"].map(names)))
            if study.trials is not None:
                trials.append(study.trials.assign(method=study.trials["method"].map(names)))
            counts = {names[method]: value for method, value in study.details["histograms"].items()}
            earlier = details.get(study.name, {})
            details[study.name] = study.details | earlier | {"histograms": counts | earlier.get("histograms", {})}
            failures += [
                failure | {"method": names.get(failure["method"], failure["method"])}
                for failure in run.manifest["failures"]
                if failure["dataset"] == study.name
            ]
    table = pd.concat(rows).groupby(KEYS, sort=False).first().reset_index()
    for name, record in records.items():  # one run may have left out what another has
        ran = set(table.loc[table["dataset"] == name, "method"])
        record["skipped"] = {method: reason for method, reason in record["skipped"].items() if method not in ran}
    finished = set(table[KEYS].itertuples(index=False, name=None))
    manifests = [run.manifest for run in runs.values()]
    manifest = manifests[0] | {
        "experiment": "merged",
        "datasets": list(records),
        "commands": list(dict.fromkeys(command for each in manifests for command in each["commands"])),
        "studies": list(records.values()),
        "failures": [failure for failure in failures if tuple(failure[key] for key in KEYS) not in finished],
        "seeds": {name: max((each["seeds"].get(name, []) for each in manifests), key=len) for name in records},
        "data_checksums": {name: sums for each in manifests for name, sums in each["data_checksums"].items()},
        "versions": {
            name: ", ".join(dict.fromkeys(each["versions"].get(name, "unknown") for each in manifests))
            for name in manifests[0]["versions"]
        },
    }
    custom = [column for column in table if column not in BUILT_IN_COLUMNS]
    all_trials = pd.concat(trials).drop_duplicates(TRIAL_KEYS).reset_index(drop=True) if trials else None
    return Run(manifest, metrics_frame(table.to_dict("records"), custom), details, all_trials)


def _check_tuning(record: dict[str, Any], later: dict[str, Any], folder: str) -> None:
    ours, theirs = record["config"], later["config"]
    if ours["trials"] and ours["criterion"] != theirs["criterion"]:
        raise FairbenchError(
            f"{folder} has criterion={theirs['criterion']}, and an earlier folder aims at another. "
            f"Run it again with criterion={ours['criterion']}; only methods that depend on it are refitted."
        )
    if ours["trials"] != theirs["trials"]:
        record["notes"].append(
            f"Not tuned alike: {listing(later['methods'])} had trials={theirs['trials']}, not {ours['trials']}."
        )


def _absorb(record: dict[str, Any], study: StudyResults, folder: str) -> dict[str, str]:
    """Add a study's methods and notes to the record, and return each method's name in the merged run."""
    names = {}
    for method, fingerprint in study.record["methods"].items():
        names[method] = method if record["methods"].get(method, fingerprint) == fingerprint else f"{method}@{folder}"
        record["methods"][names[method]] = fingerprint
        for key in ("needs_group", "uses_resolvers"):
            record[key].setdefault(names[method], study.record[key].get(method))
        if method in study.record["own"] and names[method] not in record["own"]:
            record["own"].append(names[method])
        if method in study.record["families"]:
            record["families"].setdefault(names[method], study.record["families"][method])
        if label := study.record["labels"]["methods"].get(method):
            record["labels"]["methods"].setdefault(names[method], label + names[method].removeprefix(method))
    for key in ("resolver_sets", "equivalent", "skipped"):
        record[key] |= study.record[key]
    record["notes"] = list(dict.fromkeys(record["notes"] + study.record["notes"]))
    return names
