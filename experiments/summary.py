"""Benchmark runs as a table."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean, median

from tamp_gym.experiments.runs import Run
from tamp_gym.tables import markdown


def grouped(runs: Iterable[Run]) -> dict[tuple[str, str, str], list[Run]]:
    """The runs of each task, planner and prior."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.task, run.planner, run.prior].append(run)
    return dict(sorted(groups.items()))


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
