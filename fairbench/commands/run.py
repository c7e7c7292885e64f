"""fairbench run"""

import shlex
import sys
from argparse import Namespace
from pathlib import Path

import yaml

from fairbench.commands.console import plain_console
from fairbench.errors import FairbenchError, counted
from fairbench.extras import MissingExtraError
from fairbench.runner.reading.catalogue import options, user_folders
from fairbench.runner.reading.config import load_configs
from fairbench.runner.reading.overrides import expand_multirun, is_pattern, split_override
from fairbench.runner.reading.schema import as_plain_data


def main(arguments: Namespace) -> int:
    folders = user_folders(arguments.config_dir)
    jobs = [arguments.overrides]
    if arguments.multirun:
        jobs = expand_multirun(arguments.overrides, lambda group: options(group, folders))
    configs = [load_configs(overrides, folders) for overrides in jobs]
    if arguments.show_config:
        print(
            yaml.safe_dump_all(
                [as_plain_data(part) for _, parts in configs for part in parts], sort_keys=False, allow_unicode=True
            ),
            end="",
        )
        return 0
    if not jobs:
        raise FairbenchError("These overrides give no run. Check their ranges.")
    # Only now, so that a typo is reported before the numerical libraries load.
    from fairbench.commands.pipeline import run_and_report
    from fairbench.commands.summary import print_summary
    from fairbench.runner.run import Experiment, default_output
    from fairbench.runs.folder import file_stem

    # Last, so that a user's file never hides a library.
    sys.path.append(str(Path.cwd()))
    console, status = plain_console(), 0
    flags = [word for folder in arguments.config_dir for word in ("--config-dir", folder)]
    pairs = map(split_override, arguments.overrides)
    has_pattern, left_out = any(key.lstrip("+") == "method" and is_pattern(text) for key, text in pairs), 0
    for overrides, (whole, parts) in zip(jobs, configs, strict=True):
        folder = Path(whole.output).expanduser() if whole.output else default_output(whole, parts)
        if arguments.multirun:
            varying = [override for override in overrides if not all(override in other for other in jobs)]
            name = file_stem("_".join(varying).replace("=", "-") or "run")
            folder = folder / name if whole.output else folder.with_name(f"{folder.name}-{name}")
            overrides = [
                *(override for override in overrides if not override.startswith("output=")),
                f"output={folder}",
            ]
        command = shlex.join(["fairbench", "run", *flags, *overrides])
        try:
            experiment = Experiment(whole, parts, with_details=True)
        except MissingExtraError as lack:
            left_out += 1
            if not has_pattern or left_out == len(jobs):
                raise
            print(f"Left out of the sweep. {lack}", file=sys.stderr)
            continue
        report = run_and_report(experiment, command, folder, console)
        print_summary(console, report, folder)
        if failures := report.run.manifest["failures"]:
            status = 1
            print(f"error: {counted(len(failures), 'task')} failed. The report has the tracebacks.", file=sys.stderr)
            for method, error in {failure["method"]: failure["error"] for failure in failures}.items():
                print(f"  {method}: {error}", file=sys.stderr)
    return status
