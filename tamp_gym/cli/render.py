"""Draw a saved plan as a GIF."""

import argparse
from pathlib import Path

from tamp_gym.errors import InputError
from tamp_gym.plans import load_plan, save_gif


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help="a file that 'tamp-gym solve --out' wrote")
    parser.add_argument("--out", metavar="FILE", help="the GIF (the plan's name, ending in .gif)")


def run(args: argparse.Namespace) -> int:
    plan, out = load_plan(args.plan), Path(args.out or Path(args.plan).with_suffix(".gif"))
    if out.exists() and out.samefile(args.plan):
        raise InputError(f"the GIF would replace the plan {args.plan}. Name another with --out.")
    save_gif(plan, out)
    print(f"Wrote {out}.")
    return 0
