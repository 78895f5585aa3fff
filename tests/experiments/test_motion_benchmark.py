from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from tamp_gym.experiments import motion_benchmark as benchmark
from tamp_gym.experiments.motion_planners import Checker, fast
from tamp_gym.experiments.motion_queries import FURNITURE, furniture_query
from tamp_gym.world import Box

needs_baselines = pytest.mark.skipif(
    not (find_spec("ompl") and find_spec("pybullet_planning")), reason="needs the extra `baselines`"
)


def passes(query, path):
    with closing(Checker(query)) as checker:
        return benchmark.passes(query, checker, path)


@pytest.mark.parametrize("kind", FURNITURE)
def test_the_replay_refuses_a_straight_line_and_passes_our_path(kind):
    query = furniture_query(kind, 1001)
    assert query.state.held is not None
    assert not passes(query, np.array((query.state.q, query.goal)))
    path = fast(query, 0, 30)()
    assert passes(query, path)
    assert not passes(query, path[:-1])


@pytest.mark.parametrize("seed", range(1000, 1008))
def test_wires_that_probes_miss_are_not_crossed(seed):
    query = furniture_query("table", seed)
    table, *posts = query.scene.fixed
    wires = [replace(post, parts=(Box((0.002, 0.002, post.size[2])),)) for post in posts]
    query = query._replace(scene=replace(query.scene, fixed=(table, *wires)))
    assert passes(query, fast(query, seed, 30)())


def test_failures_count_in_times_but_not_in_lengths():
    ours = [benchmark.Outcome(0.001, 3.0, True), benchmark.Outcome(0.003, 9.0, True)]
    theirs = [benchmark.Outcome(0.1, 2.0, False), benchmark.Outcome(0.5, None, False)]
    row = benchmark.table({benchmark.OURS: ours, "other": theirs}).splitlines()[-1]
    cells = [cell.strip() for cell in row.strip("|").split("|")]
    assert cells == ["other", "1/2", "0/1", "300.000", "300.000", "150", "150", "1.50"]


@needs_baselines
def test_every_planner_goes_round_the_obstacles_at_the_matched_step():
    query = furniture_query("table", 1000)
    for name, (outcome,) in benchmark.compare([query], benchmark.MATCHED_STEP, 60).items():
        assert outcome.passed, name
        assert outcome.length > np.linalg.norm(query.goal - query.state.q)


@needs_baselines
def test_the_page_is_written(tmp_path):
    out = tmp_path / "motion.md"
    benchmark.main(["--queries=1", "--first-seed=1000", "--timeout=0.1", f"--out={out}"])
    page = out.read_text()
    assert page.count("| pybullet-planning, 0.05 ") == 6
    assert page.count("| OMPL, 0.002 ") == 1
