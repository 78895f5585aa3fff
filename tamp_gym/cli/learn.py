"""Learn a prior in rounds: search, train, and search again with what was learned.

Run it again after an interruption, or with more rounds, and it goes on where it was.
"""

import argparse
from functools import partial
from pathlib import Path

from tamp_gym import arguments
from tamp_gym.cli.collect import add_searching
from tamp_gym.cli.train import add_training, command_line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "tasks", nargs="+", metavar="TASK[:SCENES][@ROUND]",
        help="a task, its scenes in each round (500), and the round that it joins in (1)",
    )  # fmt: skip
    add("--rounds", type=arguments.count, default=3, metavar="N", help="how many (3)")
    add("--work", type=Path, metavar="DIR", help="for each round's files (beside --out)")
    add_training(parser)
    add_searching(parser)


def run(args: argparse.Namespace) -> int:
    import torch

    from tamp_gym.heuristics import load_prior
    from tamp_gym.training.collecting import Collection
    from tamp_gym.training.priors import Training
    from tamp_gym.training.rounds import Lesson, learn

    torch.set_num_threads(args.threads)
    lessons = [Lesson.parse(text) for text in args.tasks]
    work = args.work or args.out.parent / f"{args.out.stem}-rounds"
    start = load_prior(args.start).checkpoint if args.start else None
    flags = ("rounds", "start", "epochs", "seed", "transitions", "geometry")
    command = command_line("learn", args.tasks, args, *flags)
    learn(
        lessons,
        args.rounds,
        Collection(work, args.start or "uniform", args.geometry, args.transitions, args.ray),
        Training(args.out, work / "logs", command, start, args.epochs, args.seed),
        args.workers,
        partial(print, flush=True),
    )
    print(f"Wrote {args.out} and its card. For the curves: tensorboard --logdir {work / 'logs'}")
    return 0
