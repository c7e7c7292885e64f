"""fairbench report"""

from argparse import Namespace
from pathlib import Path

from fairbench.commands.console import plain_console
from fairbench.commands.summary import print_summary
from fairbench.errors import FairbenchError, require_choice
from fairbench.report.build import write_report
from fairbench.runs.folder import claim_folder, file_stem
from fairbench.runs.merge import merge_runs
from fairbench.runs.stored import Run, read_run, write_results


def main(arguments: Namespace) -> int:
    sources = list({Path(name).resolve(): Path(name) for name in arguments.folders}.values())
    names = [source.resolve().name for source in sources]
    labels = names if len(set(names)) == len(names) else list(map(str, sources))
    runs = dict(zip(labels, map(read_run, sources), strict=True))
    default = sources[0] if len(sources) == 1 else Path("outputs", file_stem("-".join(["merged", *names])))
    folder = Path(arguments.out) if arguments.out else default
    in_place = folder.resolve() in [source.resolve() for source in sources]
    if in_place and len(sources) > 1:
        raise FairbenchError(f"{folder} is one of the runs to merge, and would be overwritten. Choose another --out.")
    run = runs[labels[0]] if in_place else merge_runs(runs)
    _set_reference(run, arguments.reference)
    with claim_folder(
        folder, {key: run.manifest[key] for key in ("experiment", "datasets")}, run.manifest["commands"][-1]
    ):
        if in_place:
            run = read_run(folder)  # a run may have ended since the first reading, which held no lock
            _set_reference(run, arguments.reference)
        else:
            write_results(run, folder)
        report = write_report(run, folder)
    print_summary(plain_console(), report, folder)
    return 0


def _set_reference(run: Run, method: str | None) -> None:
    if method is not None:
        require_choice("reference method", method, run.metrics["method"].unique())
        for record in run.manifest["studies"]:
            record["reference"] = method
