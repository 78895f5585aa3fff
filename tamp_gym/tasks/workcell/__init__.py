"""The ur10's tasks, after Saccuti, Monica and Aleotti, "PROTAMP-RRT"."""

from tamp_gym.tasks.workcell.culprit import culprit
from tamp_gym.tasks.workcell.extraction import extraction
from tamp_gym.tasks.workcell.shelf_regrasp import shelf_regrasp
from tamp_gym.tasks.workcell.transfer import transfer

__all__ = ["culprit", "extraction", "shelf_regrasp", "transfer"]
