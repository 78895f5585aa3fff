"""Turn the runs of 'tamp-gym bench' into one HTML page, and Markdown and CSV tables.

It only reads the runs, so the benchmark may still be going.
"""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the --out of 'tamp-gym bench'")
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the report (beside the runs)")


def run(args: argparse.Namespace) -> int:
    from tamp_gym.experiments.report import write_report
    from tamp_gym.experiments.report.study import read_study

    study = read_study(args.folder)
    page, *tables = write_report(study, args.out or args.folder)
    for gap in study.gaps:
        print(f"tamp-gym: partial results: {gap}", file=sys.stderr)
    print(f"Wrote {page}, and beside it {', '.join(table.name for table in tables)}.")
    return 0
