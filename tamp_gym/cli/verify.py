"""Replay a saved plan in PyBullet, and check it."""

import argparse

from tamp_gym.plans import load_plan, verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help="a file that 'tamp-gym solve --out' wrote")


def run(args: argparse.Namespace) -> int:
    plan = load_plan(args.plan)
    verify(plan)
    print(f"{args.plan} is valid (actions {len(plan.actions)}, cost {plan.cost:.2f}).")
    return 0
