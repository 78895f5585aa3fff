"""PROTAMP-RRT, after Saccuti, Monica and Aleotti (2023)."""

from tamp_gym.planners.protamp.constants import Constants
from tamp_gym.planners.protamp.planner import protamp, protamp_given

__all__ = ["Constants", "protamp", "protamp_given"]
