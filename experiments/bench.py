"""Running tasks x planners x priors x seeds, with every plan verified."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache
from typing import NamedTuple

from tamp_gym.errors import InvalidPlan
from tamp_gym.experiments.runs import Run, RunFolder
from tamp_gym.geometry import Geometry, make_geometry
from tamp_gym.mdp import Prior
from tamp_gym.parallel import run_jobs
from tamp_gym.planners import PLANNERS, Settings, check_planner, run_planner
from tamp_gym.plans import verify
from tamp_gym.solving import resolve_prior
from tamp_gym.tasks.sources import open_task


class Job(NamedTuple):
    task: str
    planner: str
    prior: str
    seed: int
    geometry: str
    timeout: float


@dataclass(frozen=True)
class Benchmark:
    tasks: tuple[str, ...]
    planners: tuple[str, ...] = ("etamp",)
    priors: tuple[str, ...] = ("uniform",)
    seeds: tuple[int, ...] = tuple(range(10))
    geometry: str = "fast"
    timeout: float = 300.0

    def prepare(self) -> float:
        """Check every name and compile the kernels, before any run. Gives the seconds taken."""
        started = time.perf_counter()
        problems = [open_task(task).problem(self.seeds[0]) for task in self.tasks]
        for problem, planner in itertools.product(problems, self.planners):
            check_planner(planner, problem, prior="uniform" not in self.priors)
        for prior in self.priors:
            _prior(prior)
        _geometry(self.geometry)
        return time.perf_counter() - started

    def jobs(self) -> list[Job]:
        # Seed by seed, so that a run cut short has covered every row of the table alike.
        grid = itertools.product(self.seeds, self.tasks, self.planners, self.priors)
        return [
            Job(task, planner, prior, seed, self.geometry, self.timeout)
            for seed, task, planner, prior in grid
            if prior == "uniform" or PLANNERS[planner].binds
        ]

    def run(self, folder: RunFolder, workers: int | None = None) -> Iterator[Run]:
        """Every run: first those that `folder` already has, then the rest, added as each ends."""
        done = {(run.task, run.planner, run.prior, run.seed): run for run in folder.runs()}
        jobs = self.jobs()
        yield from (done[job[:4]] for job in jobs if job[:4] in done)
        for run in run_jobs(run_job, [job for job in jobs if job[:4] not in done], workers):
            folder.append(run)
            yield run


def run_job(job: Job) -> Run:
    problem, geometry = open_task(job.task).problem(job.seed), _geometry(job.geometry)
    geometry.load(problem.scene)
    settings = Settings(job.seed, job.timeout)
    result = run_planner(job.planner, problem, geometry, _prior(job.prior), settings)

    status: str = result.status
    reason, started = "" if result.plan else result.reason, time.perf_counter()
    try:
        if result.plan:
            verify(result.plan)
    except InvalidPlan as error:
        status, reason = "invalid", str(error)
    stats = asdict(result.stats)
    del stats["improvements"]
    return Run(
        *job[:4],
        status,
        **stats,
        cost=result.plan.cost if result.plan else None,
        verify_seconds=time.perf_counter() - started,
        reason=reason,
    )


@cache
def _geometry(name: str) -> Geometry:
    """This process's back end. One rollout has warmed it, so that no run pays for first calls."""
    problem = open_task("GraspOpen").problem(0)
    geometry = make_geometry(name, problem.scene)
    run_planner("etamp", problem, geometry, None, Settings(rollouts=1))
    return geometry


@cache
def _prior(name: str) -> Prior | None:
    return resolve_prior(name)
