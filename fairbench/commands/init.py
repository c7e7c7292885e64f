"""fairbench init"""

import shlex
from argparse import Namespace
from pathlib import Path

from fairbench.errors import FairbenchError, counted
from fairbench.files import write_file
from fairbench.tables.reading import read_table
from fairbench.tables.spec_file import read_options
from fairbench.tables.starter import starter_spec
from fairbench.tables.table import ReadOptions


def main(arguments: Namespace) -> int:
    path, options = Path(arguments.table), read_options(vars(arguments), ReadOptions())
    table = read_table(path, options)
    out = Path(arguments.out) if arguments.out else path.with_suffix(".yaml")
    if out.exists():
        raise FairbenchError(f"{out} exists and is left alone. Choose another name with --out.")
    write_file(out, starter_spec(table, options))
    print(f"Read {path}: {', '.join([counted(len(table), 'row'), *table.notes])}.")
    print(f"Wrote {out}. Check each GUESS in it, then run:")
    print("  " + shlex.join(["fairbench", "adapt", str(path), "--spec", str(out), "--out", f"fair{path.suffix}"]))
    return 0
