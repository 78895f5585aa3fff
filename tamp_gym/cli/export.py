"""Write a task's layout as a scene file, to start one's own from."""

import argparse

from tamp_gym.errors import InputError
from tamp_gym.files import check_output, write_text
from tamp_gym.tasks.sources import open_task


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("task", metavar="TASK", help="one of those that 'tamp-gym tasks' lists")
    add("--seed", type=int, default=0, help="for the layout (0)")
    add("--out", metavar="FILE", help="the scene file (standard output)")
    add("--force", action="store_true", help="replace FILE even if it holds something else")


def run(args: argparse.Namespace) -> int:
    from tamp_gym.scenes.writing import scene_text

    text = scene_text(open_task(args.task).problem(args.seed))
    if args.out is None:
        print(text, end="")
        return 0
    target = check_output(args.out)
    if not args.force and target.exists() and target.read_bytes() not in (b"", text.encode()):
        raise InputError(f"{args.out} exists, and may hold edits. Name another, or add --force.")
    write_text(args.out, text)
    print(f"Wrote {args.out}.")
    return 0
