"""The planners, and running one on a problem."""

from tamp_gym.planners.result import Result
from tamp_gym.planners.running import BINDING_PLANNERS, PLANNERS, check_planner, run_planner
from tamp_gym.planners.search import Episode, Settings, Transition

__all__ = [
    "BINDING_PLANNERS", "PLANNERS", "Episode", "Result", "Settings", "Transition", "check_planner",
    "run_planner",
]  # fmt: skip
