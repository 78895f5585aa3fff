"""eTAMP: PW-UCT over skeletons and their bindings, as published and as tuned here."""

from tamp_gym.planners.etamp.paper import etamp_paper
from tamp_gym.planners.etamp.planner import etamp

__all__ = ["etamp", "etamp_paper"]
