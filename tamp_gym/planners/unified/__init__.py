"""What the planners share that grow one RRT over configurations and symbolic states."""

from tamp_gym.planners.unified.branches import contact_action, plan_to
from tamp_gym.planners.unified.sampling import ConfigurationSampler
from tamp_gym.planners.unified.tree import Mode, Node, Tree

__all__ = ["ConfigurationSampler", "Mode", "Node", "Tree", "contact_action", "plan_to"]
