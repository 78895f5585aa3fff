import runpy
from pathlib import Path

import pytest

import tamp_gym
from tamp_gym.pddlstream import PDDLProblem

EXAMPLE = Path(__file__).parents[2] / "examples" / "pddlstream_blocks.py"


@pytest.fixture(scope="session")
def blocks():
    return runpy.run_path(str(EXAMPLE))["blocks_problem"]


@pytest.fixture
def written():
    """A problem from the sections of its two files."""

    def problem(domain, init, goal, streams="", stream_map=None, constants=None):
        domain, streams = f"(define (domain d)\n{domain})", f"(define (stream s)\n{streams})"
        return PDDLProblem(domain, constants or {}, streams, stream_map or {}, init, goal)

    return problem


@pytest.fixture(params=["adaptive", "etamp"])
def solve(request):
    """Solves with each planner in turn, and verifies any plan."""

    def verified(problem, timeout=60, **options):
        result = tamp_gym.solve(problem, request.param, timeout=timeout, **options)
        if result.plan:
            tamp_gym.verify(result.plan)
        return result

    return verified
