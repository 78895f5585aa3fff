"""List the tasks, and measure how hard each is.

The success rate is that of uniformly random bindings, on a skeleton that can succeed.
"""

import argparse

from tqdm import tqdm

from tamp_gym import arguments
from tamp_gym.experiments.difficulty import Difficulty, measure
from tamp_gym.tables import markdown
from tamp_gym.tasks import TASKS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tasks", nargs="*", metavar="TASK", help="only these (all)")
    parser.add_argument(
        "--episodes", type=arguments.count, default=100, metavar="N", help="for each task (100)"
    )


def run(args: argparse.Namespace) -> int:
    tasks = tqdm(args.tasks or TASKS, unit="task", leave=False, disable=None)
    header = ("Task", "Robot", "Decisions", "Random success", "Of one decision")
    print(markdown(header, [_row(measure(task, args.episodes)) for task in tasks]))
    return 0


def _row(d: Difficulty) -> tuple[str, ...]:
    decisions = ", ".join(f"{count} {kind}" for kind, count in d.decisions.items())
    success = f"{d.successes / d.episodes:.1%} ({d.successes}/{d.episodes})"
    return d.task, d.robot, decisions, success, f"{d.steps_passed / d.steps:.0%}"
