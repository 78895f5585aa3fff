"""Running searches on many seeds, and saving their traces a shard at a time."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from tamp_gym.errors import InputError
from tamp_gym.files import check_output
from tamp_gym.geometry import Geometry, make_geometry
from tamp_gym.heuristics import LearnedPrior
from tamp_gym.mdp import Prior, Problem
from tamp_gym.parallel import run_jobs
from tamp_gym.planners import Settings, run_planner
from tamp_gym.planners.search import Finished, Transition
from tamp_gym.solving import resolve_prior
from tamp_gym.tasks.sources import Task, open_task
from tamp_gym.training.recording import Recorder, ShardBuilder

FIRST_SEED = 1_000_000
"""Seeds from here on are for training. The lower ones are kept for tuning and evaluation."""

_SEEDS_A_SHARD = 50
_SHARPNESSES, _EFFORT_COST = (2.0, 8.0, 40.0), 0.1
"""A learned prior searches less greedily than usual, so that traces show its second choices."""


@dataclass(frozen=True, slots=True)
class Collection:
    """How each search runs, and the folder that the shards go to."""

    folder: Path
    prior: str = "uniform"
    geometry: str = "fast"
    transitions: int = 400
    """A search with no plan after this many stops."""


@dataclass(frozen=True, slots=True)
class _Job:
    collection: Collection
    task: Task
    seeds: tuple[int, ...]
    path: Path


def collect(
    seeds: Mapping[str, Sequence[int]], collection: Collection, workers: int | None = None
) -> list[Path]:
    """Trace these seeds of each task, and give the shards' paths. Shards already there are kept."""
    prior = resolve_prior(collection.prior)
    weights = None
    if isinstance(prior, LearnedPrior):
        weights = prior.checkpoint.digest
    elif prior is not None:  # A policy's file.
        weights = hashlib.sha256(Path(collection.prior).read_bytes()).hexdigest()
    jobs = []
    for source, all_seeds in seeds.items():
        task = open_task(source)
        make_geometry(collection.geometry, task.problem(0).scene).close()  # Fails early.
        if max(all_seeds, default=0) >= 2**64:
            raise InputError(f"a trace holds seeds below 2**64, unlike {max(all_seeds)}.")
        for start in range(0, len(all_seeds), _SEEDS_A_SHARD):
            some = tuple(all_seeds[start : start + _SEEDS_A_SHARD])
            recipe = (
                repr((some, weights, collection.geometry, collection.transitions)) + task.digest
            )
            name = f"{task.name}-{some[0]}-{hashlib.sha256(recipe.encode()).hexdigest()[:8]}.npz"
            jobs.append(_Job(collection, task, some, collection.folder / name))

    left = [job for job in jobs if not check_output(job.path).exists()]
    total, to_do = (sum(len(job.seeds) for job in some_jobs) for some_jobs in (jobs, left))
    with tqdm(total=total, initial=total - to_do, unit=" scenes", disable=None) as bar:
        for count in run_jobs(_collect_shard, left, workers):
            bar.update(count)
    return [job.path for job in jobs]


def record_search(
    problem: Problem, geometry: Geometry, prior: Prior | None, transitions: int
) -> tuple[Recorder, bool]:
    """The tree of one search, probed, and whether that search found a plan."""
    recorder = Recorder()

    def listen(transition: Transition) -> None:
        nonlocal transitions
        recorder(transition)
        transitions -= 1
        if transitions <= 0 and transition.after.failure:
            raise Finished

    settings = Settings(problem.seed, timeout=math.inf, listener=listen)
    result = run_planner("etamp", problem, geometry, prior, settings)
    recorder.probe(np.random.default_rng((problem.seed, 1)))
    return recorder, result.status == "solved"


def _collect_shard(job: _Job) -> int:
    collection, builder, solved = job.collection, ShardBuilder(), 0
    prior, scene = resolve_prior(collection.prior), job.task.problem(0).scene
    with closing(make_geometry(collection.geometry, scene)) as geometry:
        for seed in job.seeds:
            problem = job.task.problem(seed)
            geometry.load(problem.scene)
            if isinstance(prior, LearnedPrior):
                sharpness = _SHARPNESSES[seed % len(_SHARPNESSES)]
                prior = LearnedPrior(prior.checkpoint, sharpness, _EFFORT_COST)
            recorder, is_solved = record_search(problem, geometry, prior, collection.transitions)
            builder.add(recorder)
            solved += is_solved
    builder.shard({
        "task": job.task.name,
        "robot": scene.robot.name,
        "seeds": job.seeds,
        "solved": solved,
        "prior": Path(collection.prior).name,
        "geometry": collection.geometry,
        "transitions": collection.transitions,
    }).save(job.path)  # fmt: skip
    return len(job.seeds)
