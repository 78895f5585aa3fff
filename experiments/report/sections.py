"""What a report says, in order."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from tamp_gym.experiments import papers
from tamp_gym.experiments.report import figures
from tamp_gym.experiments.report.causes import failures
from tamp_gym.experiments.report.charts import duration
from tamp_gym.experiments.report.curves import growth_charts, success_charts
from tamp_gym.experiments.report.document import Block, Cell, Charts, Command, Heading, Table, Text
from tamp_gym.experiments.report.figures import FIGURES, solved
from tamp_gym.experiments.report.study import Batch, Study
from tamp_gym.experiments.runs import Run
from tamp_gym.experiments.summary import Key, seed_ranges

_TIMES = ("Median ms", "Mean ms", "Rollouts")
_SIZES = ("Configurations", "Symbolic states", "Actions", "Cost")
_MOMENTS = (0.01, 0.1, 1.0, 10.0, 60.0)

_METHOD = (
    "A run is solved only if PyBullet verifies its plan. A seed sets both the layout and the "
    "search. Times include skeleton planning and inference, but not compiling or verifying.",
    "No run is dropped. One with no verified plan, whatever the cause, is charged the whole time "
    "limit and the effort that it had recorded. A figure that rests on such runs is censored: ≥ "
    "marks a lower bound, ≤ an upper bound, and ~ a ratio with such runs on both sides.",
    "Figures are means over all runs unless they say median. Actions and cost are means over the "
    "verified plans alone. Brackets hold 95% percentile bootstrap intervals over seeds, which are "
    "too narrow when there are only a few seeds, and are left out when both ends are equal.",
)


def compose(study: Study) -> list[Block]:
    runs = [run for batch in study.batches for run in batch.runs]
    blocks: list[Block] = [Heading(1, study.title)]
    if study.suite:
        blocks += [Text(study.suite.about), Command(study.command)]
    blocks += [Text(f"Partial results: {gap}", is_warning=True) for gap in study.gaps]
    blocks += [Text(_outcomes(runs)), Text(_provenance(runs))]
    for batch in study.batches:
        blocks += _sections(batch)
    return [*blocks, Heading(2, "How to read the figures"), *map(Text, _METHOD)]


def _outcomes(runs: Sequence[Run]) -> str:
    others = Counter(run.status for run in runs if not figures.is_solved(run))
    rest = ", ".join(f"{count:,} {status}" for status, count in sorted(others.items()))
    found = f"{solved(runs).some:,} of {len(runs):,} runs found a plan that PyBullet verified."
    return f"{found} The others: {rest}." if rest else found


def _provenance(runs: Sequence[Run]) -> str:
    facts = {
        "Hardware": {run.hardware for run in runs},
        "Versions": {", ".join(f"{k} {v}" for k, v in run.versions.items()) for run in runs},
        "Checkpoints": {f"{run.prior} {run.checkpoint[:12]}" for run in runs if run.checkpoint},
    }
    return " ".join(
        f"{name}: {'; '.join(sorted(value or 'not recorded' for value in values))}."
        for name, values in facts.items()
        if values
    )


def _sections(batch: Batch) -> Iterator[Block]:
    part, limit = batch.part, duration(batch.timeout)
    context = {"Part": part.name or None, "Geometry": batch.geometry, "Limit s": batch.timeout}
    table = partial(Table, context=context)

    yield Heading(2, part.title or "Results")
    yield Text(f"Every run has a time limit of {limit}, on {batch.geometry} geometry. {part.about}")
    if charts := growth_charts(batch):
        yield Charts(charts, "Growth with the bodies to move. An open mark is a lower bound.")
    yield table("results", _results(batch, part.columns or _TIMES))
    if not part.columns:
        yield Heading(3, "The size of the search and of its plans")
        yield table("sizes", _results(batch, _SIZES))

    yield Heading(3, "Success against time")
    yield Charts(success_charts(batch), "The share of all runs that had a verified plan by then.")
    yield table("success", _success(batch), folded="The same as a table")

    if rows := _paired(batch):
        yield Heading(3, "With and without priors")
        yield Text(
            "Only seeds that both met are compared. A share is the mean with the prior over the "
            "mean with uniform samplers, so under 1 is a gain."
        )
        yield table("priors", rows)
    if rows := _failures(batch):
        yield Heading(3, "Why runs failed")
        yield table("failures", rows)


def _label(key: Key, runs: Sequence[Run]) -> dict[str, Cell]:
    (task, planner, prior), seeds = key, seed_ranges(run.seed for run in runs)
    return {"Task": task, "Planner": planner, "Prior": prior, "Seeds": seeds}


def _results(batch: Batch, columns: Sequence[str]) -> list[dict[str, Cell]]:
    rows = []
    for key, runs in batch.groups().items():
        paper = batch.part.paper.figures.get(key, {})
        row = _label(key, runs) | {"Solved": solved(runs)}
        row |= {name: FIGURES[name](runs, batch.timeout) for name in columns if name in FIGURES}
        row |= paper
        if "Speed-up" in columns and papers.SECONDS in paper:
            row["Speed-up"] = figures.speed_up(runs, batch.timeout, float(paper[papers.SECONDS]))
        rows.append(row)
    return rows


def _success(batch: Batch) -> list[dict[str, Cell]]:
    moments = [moment for moment in _MOMENTS if moment < batch.timeout]
    return [
        _label(key, runs)
        | {f"Within {duration(moment)}": solved(runs, moment) for moment in moments}
        | {"Solved": solved(runs)}
        for key, runs in batch.groups().items()
    ]


def _paired(batch: Batch) -> list[dict[str, Cell]]:
    rows = []
    for key, found in figures.pairs(batch.groups()):
        guided, uniform = zip(*found, strict=True)
        rows.append(_label(key, guided) | {
            "Solved with": solved(guided),
            "Solved without": solved(uniform),
            "Faster with": figures.wins(found),
            "Share of rollouts": figures.share(found, lambda run: run.rollouts),
            "Share of time": figures.share(found, lambda r: figures.milliseconds(r, batch.timeout)),
            "Paper: share of time": batch.part.paper.shares.get(key[0]),
        })  # fmt: skip
    return rows


def _failures(batch: Batch) -> list[dict[str, Cell]]:
    return [
        _label(key, failed)
        | {"Status": status, "Cause": cause, "Failed": figures.Count(len(failed), len(runs))}
        for key, runs in batch.groups().items()
        for (status, cause), failed in failures(runs).items()
    ]
