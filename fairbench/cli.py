"""The command line: its arguments, and how errors end it."""

import argparse
import errno
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from fairbench import __version__
from fairbench.errors import FairbenchError, nearest

_RUN_HELP = """\
examples:
  fairbench run experiment=paper
  fairbench run experiment=compas repeats=2 seed=1 n_jobs=2 output=DIR
  fairbench run experiment=resolver_sweep dataset=compas sweep.max_size=2
  fairbench run experiment=compare dataset=compas +methods.mine._target_=my_module.MyClassifier
  fairbench run experiment=compare dataset=table dataset.path=loans.csv dataset.spec=loans.yaml
  fairbench run -m experiment=compas seed=0,1,2

`fairbench list` shows the experiments, datasets, methods and classifiers. The same command resumes a run.
Exit status: 0 done, 1 a method failed, 2 bad input, 130 interrupted."""
_COMMANDS = {
    "run": "run an experiment",
    "adapt": "write the twins of your own table",
    "audit": "show where the gap in your table's outcome or scores comes from",
    "init": "write a commented spec for your table",
    "report": "redraw a run's report, or merge runs",
    "list": "show the experiments, datasets, methods and more",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fairbench",
        description="Fair data adaptation with quantile preservation, and a benchmark for fairness methods.",
        epilog="Start with: fairbench init TABLE, or: fairbench run experiment=compas repeats=2",
    )
    parser.add_argument("--version", action="version", version=f"fairbench {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    run, adapt, audit, init, report, listing = (
        subparsers.add_parser(name, help=text, description=f"{text.capitalize()}.", allow_abbrev=False)
        for name, text in _COMMANDS.items()
    )
    run.epilog, run.formatter_class = _RUN_HELP, argparse.RawDescriptionHelpFormatter
    run.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    run.add_argument("-m", "--multirun", action="store_true", help="run every combination of comma-separated values")
    run.add_argument("--show-config", action="store_true", help="print the resolved config and stop")
    run.add_argument("-c", "--cfg", dest="show_config", choices=["job"], help="Hydra's way to say --show-config")
    run.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)  # Hydra's; it is always resolved
    for command in (run, listing):
        command.add_argument(
            "--config-dir", action="append", default=[], metavar="DIR", help="a folder of your own configs"
        )

    for command in (adapt, audit, init):
        command.add_argument("table", help="a .csv, .tsv, .xlsx or .parquet file")
    for command in (adapt, audit):
        command.add_argument("--spec", required=True, metavar="FILE", help="the graph and the roles of the columns")
        command.add_argument("--seed", type=int, default=0, help="seeds the fit and the draws (default: 0)")
    adapt.add_argument("--out", required=True, metavar="FILE", help="the adapted table; its extension sets the format")
    adapt.add_argument("--apply", metavar="FILE", help="new rows to adapt with the same fit; they need no labels")
    adapt.add_argument("--apply-out", metavar="FILE", help="where the adapted new rows go")
    adapt.add_argument("--engine", default="auto", help="see `fairbench list` (default: auto)")
    adapt.add_argument(
        "--checks-figure", metavar="FILE", help="draw the assumption checks to a .png, .pdf or .svg file"
    )
    audit.add_argument("--out", default="audit.html", metavar="FILE", help="the page to write (default: audit.html)")
    audit.add_argument("--column", metavar="NAME", help="scores or decisions to audit, beside the spec's outcome")
    audit.add_argument("--positive", metavar="LEVEL", help="the audited column's value that counts as 1")
    audit.add_argument("--threshold", type=float, metavar="X", help="audit the decision that a number is at least X")
    audit.add_argument(
        "--show-rows",
        type=int,
        nargs="?",
        const=10,
        default=0,
        metavar="N",
        help="put the N most affected individuals on the page (10 if N is left out)",
    )
    roles = init.add_argument_group("roles", "Each is guessed unless given, and left open where no guess is good.")
    for flag, name, text in (
        ("--protected", "COLUMN", "the column whose groups are compared; repeat it for several"),
        ("--baseline", "LEVEL", "the group that the others are compared with; one for each protected column"),
    ):
        roles.add_argument(flag, action="append", default=[], metavar=name, help=text)
    roles.add_argument("--outcome", metavar="COLUMN", help="the column whose gap matters")
    roles.add_argument("--weight", metavar="COLUMN", help="sampling weights: how many people each row stands for")
    init.add_argument("--out", metavar="FILE", help="the spec to write (default: the table's name with .yaml)")
    for command in (adapt, audit, init):
        reading = command.add_argument_group(
            "reading", "Each is detected unless given here or under `read:` in the spec."
        )
        reading.add_argument("--encoding", help="such as utf-8 or cp1250")
        reading.add_argument("--delimiter", help="such as , or ; or tab")
        reading.add_argument("--decimal", help="the decimal sign: point or comma")
        reading.add_argument("--sheet", help="the worksheet of an .xlsx file")
        reading.add_argument("--header-row", metavar="N", help="the row with the column names, counted from 1")

    report.add_argument("folders", nargs="+", metavar="DIR", help="run folders; several must share their splits")
    report.add_argument(
        "--out", metavar="DIR", help="where to write (default: in place for one, outputs/merged-... for several)"
    )
    report.add_argument("--reference", metavar="METHOD", help="the method that differences are taken from")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _parser()
    try:
        if words and not words[0].startswith("-") and words[0] not in _COMMANDS:
            raise FairbenchError(f"Unknown command {words[0]!r}. {nearest(words[0], _COMMANDS, 'Commands')}")
        arguments, rest = parser.parse_known_args(words)
        if rest and (arguments.command != "run" or any(word.startswith("-") for word in rest)):
            parser.error(f"unrecognized arguments: {' '.join(rest)}")
        if arguments.command is None:
            parser.print_help()
            return 0
        if rest:  # overrides on both sides of a flag
            arguments.overrides += rest
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        return import_module(f"fairbench.commands.{arguments.command}").main(arguments)
    except FairbenchError as error:
        message = str(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = (
            "Free some space and run the same command; finished work is kept."
            if full
            else "Check the path and its permissions."
        )
        message = f"{error.filename or 'A file'}: {error.strerror or error}. {mend}"
    except MemoryError:
        message = "Out of memory. Use fewer rows, or n_jobs=1."
    except KeyboardInterrupt:
        print("\nInterrupted." + " The same command resumes the run." * (words[:1] == ["run"]), file=sys.stderr)
        return 130
    print(f"error: {message}", file=sys.stderr)
    return 2
