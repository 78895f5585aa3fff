"""Benchmark runs in rows, and as a short table for the terminal."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from statistics import fmean, median

from tamp_gym.experiments.runs import Run
from tamp_gym.tables import markdown

Key = tuple[str, str, str]
"""A task, a planner and a prior: one row of a table."""


def grouped(runs: Iterable[Run], order: Iterable[str] = ()) -> dict[Key, list[Run]]:
    """The runs of each row, by seed. Names in `order` come first, and then the rest, sorted."""
    known = ["uniform", *order]

    def place(name: str) -> tuple[int, str]:
        padded = re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)
        return known.index(name) if name in known else len(known), padded

    groups = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.seed):
        groups[run.task, run.planner, run.prior].append(run)
    return {key: groups[key] for key in sorted(groups, key=lambda key: (*map(place, key), key))}


def seed_ranges(seeds: Iterable[int]) -> str:
    """Such as "0-9, 12"."""
    places = enumerate(sorted(set(seeds)))
    spans = ([seed for _, seed in span] for _, span in groupby(places, lambda at: at[1] - at[0]))
    return ", ".join(f"{span[0]}-{span[-1]}" if span[1:] else f"{span[0]}" for span in spans)


def summary(runs: Iterable[Run]) -> str:
    """A run with no plan counts with the time and the rollouts that it used."""
    header = ("Task", "Planner", "Prior", "Solved", "Median ms", "Mean ms", "Mean rollouts")
    return markdown(header, (
        (
            *names,
            f"{sum(run.status == 'solved' for run in group)}/{len(group)}",
            f"{1000 * median(run.seconds for run in group):,.1f}",
            f"{1000 * fmean(run.seconds for run in group):,.1f}",
            f"{fmean(run.rollouts for run in group):,.1f}",
        )
        for names, group in grouped(runs).items()
    ))  # fmt: skip
