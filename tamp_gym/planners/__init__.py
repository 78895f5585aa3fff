"""The planners, and running one on a problem."""

from tamp_gym.planners.result import Result, Stats
from tamp_gym.planners.running import PLANNERS, run_planner
from tamp_gym.planners.search import Episode, Settings, Transition

__all__ = ["PLANNERS", "Episode", "Result", "Settings", "Stats", "Transition", "run_planner"]
