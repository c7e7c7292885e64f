"""fairbench init"""

import shlex
from argparse import Namespace
from pathlib import Path

from fairbench.errors import FairbenchError, counted, listing
from fairbench.files import write_file
from fairbench.tables.casting import Casting, GivenRoles
from fairbench.tables.reading import read_table
from fairbench.tables.role_guesses import grouping_columns
from fairbench.tables.spec_file import read_options
from fairbench.tables.starter import is_untouched_draft, starter_spec
from fairbench.tables.table import ReadOptions


def main(arguments: Namespace) -> int:
    path, options = Path(arguments.table), read_options(vars(arguments), ReadOptions())
    given = GivenRoles(arguments.protected, arguments.baseline, arguments.outcome, arguments.weight)
    table = read_table(path, options)
    out = Path(arguments.out) if arguments.out else path.with_suffix(".yaml")
    if out.exists() and not is_untouched_draft(out):
        raise FairbenchError(f"{out} exists and is left alone. Choose another name with --out.")
    casting = Casting(table, options, given)
    write_file(out, starter_spec(casting))
    print(f"Read {path}: {', '.join([counted(len(table), 'row'), *table.notes])}.")
    print(f"Wrote {out}:", *_roles(casting), *casting.notes, sep="\n")
    if casting.open_roles:
        flags = " ".join(f"--{role} {'LEVEL' if role == 'baseline' else 'COLUMN'}" for role in casting.open_roles)
        print(f"Fill in what is open, or run this command again with {flags}.")
    print("Check each GUESS in the file, above all the order of causes. Then see where the gap comes from:")
    print("  " + shlex.join(["fairbench", "audit", str(path), "--spec", str(out)]))
    print("To write the table's twins:")
    print("  " + shlex.join(["fairbench", "adapt", str(path), "--spec", str(out), "--out", f"fair{path.suffix}"]))
    return 0


def _roles(casting: Casting) -> list[str]:
    lines = []
    for role in ("protected", "baseline", "outcome", "weight"):
        if value := getattr(casting, role):
            shown = value if isinstance(value, str) else listing(value)
            lines.append(f"  {role}: {shown}{'' if getattr(casting.given, role) else ' (a guess)'}")
        elif role == "protected":
            groups = [header for header in grouping_columns(casting.guesses) if header in casting.features]
            lines.append(f"  {role}: left open. Features with 2 to 10 levels: {listing(groups)}")
        elif role != "weight":
            lines.append(f"  {role}: left open")
    return lines
