"""The measurements of the learned priors as Markdown, each beside its target."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tamp_gym.experiments.bootstrap import Estimate, estimate
from tamp_gym.experiments.priors_runs import Columns, Results
from tamp_gym.tables import markdown

GRASP_TASKS = ("GraspOpen", "GraspBlocked", "GraspFar")
LONG_TASKS = ("Kitchen4", "Kitchen5", "Hanoi3", "Regrasp")

_AS_GOOD_AS_ONE = 1.2
"""A mean of so few rollouts meets any target for rollouts."""

Target = tuple[str, str, bool]
"""What was asked, what was measured, and whether that meets it."""


def times_page(measured: dict[str, Any]) -> str:
    fast = measured["fast"]
    return "\n\n".join([
        "# Learned priors against uniform ones",
        _method(measured),
        f"Times count inference. Uniform search on Kitchen6 stops at {measured['limit']} rollouts, "
        "so its figures are lower bounds. [On `pybullet`](heuristic.md), priors save more time.",
        "## Targets",
        _targets(list(_fast_targets(fast))),
        "## On `fast`",
        _times_table(fast),
    ]) + "\n"  # fmt: skip


def counts_page(measured: dict[str, Any]) -> str:
    results, inverted = measured["ablations"], measured["inverted"]
    return "\n\n".join([
        "# Learned priors: carry-over, ablations and inverted scores",
        _method(measured),
        "## Carry-over and ablations",
        "`carry-over` was trained without Kitchen5, Kitchen6, Hanoi4 and Clutter8. `next-step` "
        "ranks by the output that was fitted to next-step labels, in place of the look-ahead "
        "one. `only KIND` uses that one network, and leaves other decisions uniform. A search "
        f"stops at {measured['limit']} rollouts, and then counts with that many.",
        _counts_table(results),
        "## Inverted scores",
        "Every chance is replaced by 1 minus itself, and rollouts are not limited.",
        _counts_table(inverted),
    ]) + "\n"  # fmt: skip


def _method(measured: dict[str, Any]) -> str:
    return (
        f"Made by `{measured['command']}` on {measured['machine']}. The planner is `etamp`, and "
        f"every prior meets the same seeds, {measured['seeds']}. Figures are means, with 95% "
        "bootstrap intervals over seeds in brackets. A share is a mean over uniform search's mean."
    )


def _targets(targets: Sequence[Target]) -> str:
    rows = ((asked, found, "met" if is_met else "**missed**") for asked, found, is_met in targets)
    return markdown(("Target", "Measured", ""), rows)


def _share(priors: dict[str, Columns], column: str, prior: str = "learned") -> Estimate:
    return estimate(priors[prior][column], priors["uniform"][column])


def _fast_targets(results: Results) -> Iterator[Target]:
    for task in (*GRASP_TASKS, *LONG_TASKS):
        most = 0.25 if task in GRASP_TASKS else 0.1
        share, mean = (
            _share(results[task], "rollouts"),
            np.mean(results[task]["learned"]["rollouts"]),
        )
        yield (
            f"{task}: {most} of the rollouts, or a mean of {_AS_GOOD_AS_ONE}",
            f"{share}, a mean of {mean:.2f}",
            share.value <= most or bool(mean <= _AS_GOOD_AS_ONE),
        )
    for task in LONG_TASKS:
        share = _share(results[task], "ms")
        yield f"{task}: a third of the time", str(share), share.value <= 1 / 3

    means = {
        task: [float(np.mean(priors[prior]["ms"])) for prior in ("uniform", "learned")]
        for task, priors in results.items()
    }
    used = {task: (new - old) / max(old / 10, 5) for task, (old, new) in means.items()}
    worst = max(used, key=used.__getitem__)
    yield (
        "No task slower by both 10% and 5 ms",
        "the worst is {}, from {:.1f} to {:.1f} ms".format(worst, *means[worst]),
        used[worst] <= 1,
    )
    runs = results["Kitchen6"]["learned"]
    in_time = np.multiply(runs["solved"], np.less_equal(runs["ms"], 10_000))
    yield (
        "Kitchen6: 95% solved within 10 s",
        f"{in_time.sum()} of {len(in_time)}, the slowest in {max(runs['ms']) / 1000:.2f} s",
        bool(in_time.mean() >= 0.95),
    )


def _solved(columns: Columns) -> str:
    return f"{sum(columns['solved'])}/{len(columns['solved'])}"


def _times_table(results: Results) -> str:
    header = (
        "Task", "Solved, uniform", "Solved, learned", "Rollouts, uniform", "Rollouts, learned",
        "ms, uniform", "ms, learned", "ms of that in inference", "Share of the time",
    )  # fmt: skip
    rows = []
    for task, priors in results.items():
        both = priors["uniform"], priors["learned"]
        means = [f"{np.mean(runs[name]):,.1f}" for name in ("rollouts", "ms") for runs in both]
        inference = f"{np.mean(both[1]['inference ms']):.1f}"
        rows.append((task, *map(_solved, both), *means, inference, _share(priors, "ms")))
    return markdown(header, rows)


def _counts_table(results: Results) -> str:
    return markdown(("Task", "Prior", "Solved", "Rollouts", "Share of the rollouts"), (
        (
            task, prior, _solved(runs), estimate(runs["rollouts"]),
            "" if prior == "uniform" else _share(priors, "rollouts", prior),
        )
        for task, priors in results.items()
        for prior, runs in priors.items()
    ))  # fmt: skip
