"""The uniform search on every task, beside the eTAMP paper's figures and the other planners."""

import argparse
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

from tqdm import tqdm

from tamp_gym.experiments.bench import Benchmark
from tamp_gym.experiments.machine import machine
from tamp_gym.experiments.runs import Run, RunFolder
from tamp_gym.experiments.summary import grouped, summary
from tamp_gym.files import write_text
from tamp_gym.planners import BINDING_PLANNERS
from tamp_gym.tables import markdown

# Mean seconds with a time-out as 300, and runs solved of 100. From results/test_data.csv in the
# authors' repository, github.com/ttianyuren/eTAMP.
PAPER = {
    "Hanoi3": (138.3, 99),
    "Kitchen2": (7.7, 100),
    "Kitchen3": (20.5, 100),
    "Kitchen4": (187.5, 60),
    "Regrasp": (124.6, 86),
    "Unpack2": (14.4, 100),
    "Unpack3": (34.3, 100),
}
GRASP = ("GraspOpen", "GraspBlocked", "GraspFar")
LARGE = ("Hanoi4", "Kitchen5", "Unpack4", "Unpack5", "Unpack6")

SUITES = {
    "paper": Benchmark(tuple(PAPER), seeds=tuple(range(100))),
    "grasp": Benchmark(GRASP, seeds=tuple(range(100))),
    "large": Benchmark(LARGE, seeds=tuple(range(20)), timeout=60.0),
    "planners": Benchmark(
        (*GRASP, *PAPER), tuple(BINDING_PLANNERS), seeds=tuple(range(10)), timeout=5.0
    ),
}


def beside_the_paper(runs: list[Run]) -> str:
    header = (
        "Task",
        "Solved",
        "Median ms",
        "Mean rollouts",
        "Paper: solved",
        "Paper: mean s",
        "Ratio",
    )
    rows = []
    for (task, _, _), group in grouped(runs).items():
        seconds, (paper_seconds, paper_solved) = median(run.seconds for run in group), PAPER[task]
        rows.append((
            task,
            f"{sum(run.status == 'solved' for run in group)}/{len(group)}",
            f"{1000 * seconds:.1f}",
            f"{fmean(run.rollouts for run in group):.1f}",
            f"{paper_solved}/100",
            paper_seconds,
            f"{paper_seconds / seconds:,.0f}",
        ))  # fmt: skip
    return markdown(header, rows)


SECTIONS = {
    "paper": ("The eTAMP paper's tasks", beside_the_paper),
    "grasp": ("The Grasp tasks", summary),
    "large": ("Larger tasks", summary),
    "planners": ("The three planners", summary),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs", type=Path, help="a folder to keep the runs in, and to resume from"
    )
    parser.add_argument("--out", default="experiments/results/search.md")
    args = parser.parse_args()

    page = [
        "# Search with uniform priors",
        f"Written by `python -m tamp_gym.experiments.search_results` on {machine()}. Times include "
        "skeleton planning. A run is solved only if PyBullet verifies its plan, and one that "
        "times out counts with the time and rollouts that it used.",
    ]
    with TemporaryDirectory() as scratch:
        for name, suite in SUITES.items():
            suite.prepare()
            folder = RunFolder((args.runs or Path(scratch)) / name, suite.geometry, suite.timeout)
            runs = list(tqdm(suite.run(folder), name, len(suite.jobs()), disable=None))
            title, table = SECTIONS[name]
            limits = f"Seeds 0 to {suite.seeds[-1]}, with a time-out of {suite.timeout:g} s."
            page += [f"## {title}", limits, table(runs)]
    write_text(args.out, "\n\n".join(page) + "\n")


if __name__ == "__main__":
    main()
