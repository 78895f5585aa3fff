"""Benchmark runs as a table."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, median

from tamp_gym.experiments.runs import Run


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, padded so that it also reads well in a terminal."""
    cells = [[str(cell).replace("|", "\\|") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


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
