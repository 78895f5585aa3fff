"""The built-in tasks. Each draws a new layout from its seed, and every layout has a solution."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tamp_gym.errors import check_name, check_seed
from tamp_gym.mdp import Problem
from tamp_gym.tasks.grasp import grasp_blocked, grasp_far, grasp_open
from tamp_gym.tasks.hanoi import hanoi
from tamp_gym.tasks.kitchen import kitchen
from tamp_gym.tasks.regrasp import regrasp
from tamp_gym.tasks.unpack import unpack
from tamp_gym.tasks.workcell import culprit, extraction, shelf_regrasp, transfer

__all__ = ["TASKS", "make_problem"]

TASKS: dict[str, Callable[[str, int, np.random.Generator], Problem]] = {
    "GraspOpen": grasp_open,
    "GraspBlocked": grasp_blocked,
    "GraspFar": grasp_far,
    **{f"Unpack{count}": partial(unpack, count=count) for count in range(2, 7)},
    **{f"Kitchen{count}": partial(kitchen, count=count) for count in range(2, 7)},
    **{f"Hanoi{count}": partial(hanoi, count=count) for count in (3, 4)},
    "Regrasp": regrasp,
    **{f"Transfer{level}": partial(transfer, level=level) for level in (1, 2, 3)},
    "Extraction": extraction,
    "ShelfRegrasp": shelf_regrasp,
    "Culprit": culprit,
}


def make_problem(task: str, seed: int = 0) -> Problem:
    """The layout of a built-in task that belongs to `seed`."""
    check_name("task", task, TASKS)
    check_seed(seed)
    return TASKS[task](task, int(seed), np.random.default_rng(seed))
