"""Compare planners and priors over many seeds, verifying every plan.

Each run is added to DIR/runs.jsonl as it ends. Runs that are already there are not repeated.
"""

import argparse
import sys
from contextlib import closing

from tqdm import tqdm

from tamp_gym import arguments
from tamp_gym.errors import InvalidPlan
from tamp_gym.experiments.bench import Benchmark
from tamp_gym.experiments.runs import RunFolder
from tamp_gym.experiments.summary import summary
from tamp_gym.parallel.cluster import check_cluster


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, names = parser.add_argument, arguments.names
    add("--tasks", type=names, required=True, metavar="A,B")
    add("--planners", type=names, default="etamp", metavar="P,Q", help="(etamp)")
    add("--priors", type=names, default="uniform", metavar="X,Y", help="(uniform)")
    add("--seeds", type=arguments.seeds, default="0-9", help="such as 0-99 or 3,5 (0-9)")
    add("--timeout", type=arguments.seconds, default=300.0, metavar="S", help="for each run (300)")
    add("--out", required=True, metavar="DIR")
    arguments.add_geometry(parser)
    arguments.add_workers(parser)
    arguments.add_ray(parser)


def run(args: argparse.Namespace) -> int:
    bench = Benchmark(
        args.tasks, args.planners, args.priors, args.seeds, args.geometry, args.timeout
    )
    if args.ray is not None:
        check_cluster(args.ray)
    preparing = bench.prepare()
    folder = RunFolder(args.out, args.geometry, args.timeout)
    with closing(bench.run(folder, args.workers, args.ray)) as running:
        runs = list(tqdm(running, total=len(bench.jobs()), unit="run", disable=None))
    print(summary(runs))
    print(
        f"\nNot in these times: {preparing:.1f} s to compile and load, and "
        f"{sum(run.verify_seconds for run in runs):.1f} s to verify. The runs are in {args.out}."
    )
    if lost := [run for run in runs if run.status in ("crashed", "hung")]:
        print(
            f"tamp-gym: {len(lost)} of {len(runs)} runs crashed or hung, such as {lost[0].task}, "
            f"seed {lost[0].seed}, {lost[0].planner}: {lost[0].reason}",
            file=sys.stderr,
        )
    for run in runs:
        if run.status == "invalid":
            raise InvalidPlan(f"{run.task}, seed {run.seed}, {run.planner}: {run.reason}")
    return 0
