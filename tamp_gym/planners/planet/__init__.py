"""Planet: an RRT that samples in the regions where actions can be done.

After Thomason and Knepper, "A Unified Sampling-Based Approach to Integrated Task and Motion
Planning".
"""

from tamp_gym.planners.planet.domain import given_planet_objection, planet_objection
from tamp_gym.planners.planet.heuristic import HelpfulActions, Heuristic, applicable
from tamp_gym.planners.planet.planner import Planet
from tamp_gym.planners.planet.predicates import Situation
from tamp_gym.planners.planet.semantics import AllOf, AnyOf, Dual, Formula

__all__ = [
    "AllOf", "AnyOf", "Dual", "Formula", "HelpfulActions", "Heuristic", "Planet", "Situation",
    "applicable", "given_planet_objection", "planet_objection",
]  # fmt: skip
