"""Fit a prior to traces.

Run it again after an interruption, and it goes on from the last epoch that it finished.
"""

import argparse
import shlex
from functools import partial
from pathlib import Path

from tamp_gym import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("traces", nargs="+", metavar="TRACES", help="shards, or folders of them")
    add_training(parser)
    parser.add_argument(
        "--logs", type=Path, metavar="DIR", help="for TensorBoard and resuming (beside --out)"
    )


def add_training(parser: argparse.ArgumentParser) -> None:
    add, out = parser.add_argument, Path("prior.safetensors")
    add("--out", type=Path, default=out, metavar="FILE", help=f"the checkpoint to write ({out})")
    add("--start", metavar="PRIOR", help="learned, or a checkpoint's path, to go on from")
    add("--epochs", type=arguments.count, default=20, metavar="N", help="at most so many (20)")
    add("--seed", type=_seed, default=0, help="for the first weights and the batches (0)")
    add("--threads", type=arguments.count, default=1, metavar="N", help="for torch (1)")


def run(args: argparse.Namespace) -> int:
    from tamp_gym.heuristics import load_prior
    from tamp_gym.training.traces import find_shards

    shards = find_shards(args.traces)
    start = load_prior(args.start).checkpoint if args.start else None

    import torch

    from tamp_gym.training.priors import Training, train

    torch.set_num_threads(args.threads)
    logs = args.logs or args.out.parent / f"{args.out.stem}-logs"
    command = command_line("train", args.traces, args, "start", "epochs", "seed")
    training = Training(args.out, logs, command, start, args.epochs, args.seed)
    train(shards, training, partial(print, flush=True))
    print(f"Wrote {args.out} and its card. For the curves: tensorboard --logdir {logs}")
    return 0


def command_line(name: str, positional: list[str], args: argparse.Namespace, *flags: str) -> str:
    """A command with those of its `flags` that are set, for a card."""
    values = {flag: getattr(args, flag) for flag in flags}
    words = (f"--{flag}={value}" for flag, value in values.items() if value is not None)
    return shlex.join(["tamp-gym", name, *positional, *words])


def _seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**63:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2**63 - 1")
    return int(text)
