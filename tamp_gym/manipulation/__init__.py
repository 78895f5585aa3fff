"""The grasp, placement, base, IK and motion streams that the tasks share."""

from tamp_gym.manipulation.problems import manipulation_problem

__all__ = ["manipulation_problem"]
