"""Running a planner, and putting what it found into a result."""

from collections.abc import Callable
from typing import Any

from tamp_gym.errors import InputError, check_name
from tamp_gym.geometry import Geometry
from tamp_gym.mdp import BindingMDP, BoxActions, Prior, Problem, State
from tamp_gym.planners.etamp import etamp, etamp_paper
from tamp_gym.planners.result import Result
from tamp_gym.planners.search import Episode, Finished, Search, Settings
from tamp_gym.planners.shooting import shooting
from tamp_gym.symbolic import Unsolvable

PLANNERS: dict[str, Callable[[Search], None]] = {
    "etamp": etamp,
    "etamp-paper": etamp_paper,
    "shooting": shooting,
}


def run_planner(
    planner: str, problem: Problem, geometry: Geometry, prior: Prior | None, settings: Settings,
    episode: Episode | None = None,
) -> Result:  # fmt: skip
    """Search `problem`, whose scene `geometry` has loaded. No prior means uniform samplers."""
    check_name("planner", planner, PLANNERS)
    if obstacles := geometry.collisions(problem.scene.initial_state):
        raise InputError(f"at the start, the robot collides with {', '.join(obstacles)}.")

    search = Search(problem, geometry, prior, settings, episode)
    try:
        PLANNERS[planner](search)
        is_exhausted = True
    except Finished:
        is_exhausted = False
    except Unsolvable as error:
        return Result("unsolvable", str(error), search.stats())

    stats = search.stats()
    if search.best:
        mdp, state = search.best
        actions = episode.actions(mdp, state) if episode else _box_actions(mdp, state)
        return Result("solved", str(mdp.skeleton), stats, mdp.plan(state), actions)
    if is_exhausted:
        return Result("unsolvable", f"every binding fails: {search.progress()}.", stats)
    return Result("timeout", f"no plan in {stats.seconds:.3g} s: {search.progress()}.", stats)


def _box_actions(mdp: BindingMDP, state: State) -> tuple[Any, ...]:
    decisions = [stage.decision for stage in mdp.stages]
    box = BoxActions(max((decision.width for decision in decisions), default=1))
    return tuple(map(box.action, decisions, state.bindings))
