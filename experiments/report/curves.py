"""A batch's charts: success against time, and growth with the number of bodies."""

from collections import defaultdict
from collections.abc import Sequence

from tamp_gym.experiments.report.charts import Axis, Chart, Point, count_axis, time_axis
from tamp_gym.experiments.report.figures import FIGURES, is_solved
from tamp_gym.experiments.report.study import Batch
from tamp_gym.experiments.runs import Run

Lines = dict[str, list[Point]]

_SOLVED = Axis("share solved", 0, 1, {n / 4: f"{25 * n}%" for n in range(5)})


def success_charts(batch: Batch) -> list[Chart]:
    times = [run.seconds for run in batch.runs if is_solved(run)]
    longest = max(times, default=batch.timeout)
    # With no failure, nothing happens between the slowest run and a distant limit.
    end = min(3 * longest, batch.timeout) if len(times) == len(batch.runs) else batch.timeout
    axis = time_axis("time", min(times, default=longest), max(end, longest, 1e-3))
    panels: dict[str, Lines] = defaultdict(dict)
    for (task, planner, prior), runs in batch.groups().items():
        panels[task][_series(planner, prior)] = success_curve(runs, axis.high)
    return [Chart(task, axis, _SOLVED, lines) for task, lines in panels.items()]


def success_curve(runs: Sequence[Run], end: float) -> list[Point]:
    """The corners of a staircase. A failed run is a step that it never climbs."""
    points = [Point(0, 0)]
    for count, seconds in enumerate(sorted(run.seconds for run in runs if is_solved(run)), 1):
        points += [Point(seconds, points[-1].y), Point(seconds, count / len(runs))]
    return [*points, Point(end, points[-1].y)]


def growth_charts(batch: Batch) -> list[Chart]:
    charts = []
    for column, label, unit in (("Mean ms", "mean time", 1e-3), ("Actions", "actions", 1)):
        panels = {
            title: lines
            for title, tasks in batch.part.families.items()
            if (lines := _growth(batch, tasks, column, unit))
        }
        points = [point for lines in panels.values() for line in lines.values() for point in line]
        if not points:
            continue
        sizes, values = [int(point.x) for point in points], [point.y for point in points]
        x = Axis("bodies", 0.5, max(sizes) + 0.5, {size: str(size) for size in sorted(sizes)})
        y = (
            count_axis(label, max(values))
            if column == "Actions"
            else time_axis(label, min(values), max(*values, batch.timeout))
        )
        charts += [Chart(f"{title}: {label}", x, y, lines, True) for title, lines in panels.items()]
    return charts


def _growth(batch: Batch, tasks: Sequence[str], column: str, unit: float) -> Lines:
    lines = defaultdict(list)
    for (task, planner, prior), runs in batch.groups().items():
        if task in tasks and (figure := FIGURES[column](runs, batch.timeout)):
            point = Point(1 + tasks.index(task), unit * figure.estimate.value, bool(figure.bound))
            lines[_series(planner, prior)].append(point)
    return lines


def _series(planner: str, prior: str) -> str:
    return planner if prior == "uniform" else f"{planner} with {prior}"
