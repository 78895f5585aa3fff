"""Adaptive, from Garrett, Lozano-Perez and Kaelbling, "PDDLStream" (2020)."""

from tamp_gym.planners.adaptive.planner import adaptive
from tamp_gym.planners.adaptive.robot import adaptive_for_robot

__all__ = ["adaptive", "adaptive_for_robot"]
