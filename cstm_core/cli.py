"""The `cstm` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

import cstm_core as cs
from cstm_core.course.handout import write_course


def _course(folder: Path, solutions: bool) -> int:
    report = write_course(folder.expanduser(), solutions=solutions)
    for path, fate in report.items():
        if fate == "kept":
            print(f"Kept {path}: it differs from this copy. To get this one, rename yours first.")
    written = sum(fate == "written" for fate in report.values())
    print(f"Wrote {written} files to {folder}, and left {len(report) - written} as they were.")
    print(f'Open them with: jupyter lab "{folder}"')
    return 0


def _verify() -> int:
    replication = cs.published.replication()
    print(replication)
    return 0 if replication.agrees else 1


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    parser = argparse.ArgumentParser(prog="cstm", description="A course on cohort Markov models.")
    commands = parser.add_subparsers(dest="command", required=True)
    course = commands.add_parser("course", help="write the chapters to a folder; never overwrites")
    course.add_argument("folder", type=Path, metavar="FOLDER")
    course.add_argument("--no-solutions", action="store_true", help="leave the solutions out")
    commands.add_parser("verify", help="recompute every published number; exit 1 on a mismatch")
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a narrow console must not stop it
    try:
        if options.command == "verify":
            return _verify()
        return _course(options.folder, not options.no_solutions)
    except cs.InputError as error:
        print(f"cstm: {error}", file=sys.stderr)
        return 2
