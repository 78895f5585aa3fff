"""The built-in tasks. Each draws a new layout from its seed, and every layout has a solution."""

from collections.abc import Callable
from functools import partial
from numbers import Integral

import numpy as np

from tamp_gym.errors import InputError, check_name, check_seed
from tamp_gym.mdp import Problem
from tamp_gym.tasks.clutter import DISTRACTORS, clutter
from tamp_gym.tasks.grasp import grasp_blocked, grasp_far, grasp_open
from tamp_gym.tasks.hanoi import hanoi
from tamp_gym.tasks.kitchen import kitchen
from tamp_gym.tasks.regrasp import regrasp
from tamp_gym.tasks.unpack import unpack
from tamp_gym.tasks.workcell import culprit, extraction, shelf_regrasp, transfer

__all__ = ["BUILT_IN", "TASKS", "make_problem"]

_CLUTTER = {f"Clutter{count}": partial(clutter, count=count) for count in range(1, 9)}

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
    **_CLUTTER,
}
"""Users' own tasks join these when they are registered."""
BUILT_IN = tuple(TASKS)


def make_problem(task: str, seed: int = 0, *, distractors: int | None = None) -> Problem:
    """The layout of a built-in or registered task that belongs to `seed`.

    `distractors` keeps only that many of a Clutter task's 14 red blocks, and moves nothing else.
    """
    check_name("task", task, TASKS)
    check_seed(seed)
    rng = np.random.default_rng(seed)
    if distractors is None:
        return TASKS[task](task, int(seed), rng)
    if task not in _CLUTTER:
        raise InputError(f"{task} has no distractors: only Clutter1 to Clutter8 take that option.")
    is_whole = isinstance(distractors, Integral) and not isinstance(distractors, bool)
    if not (is_whole and 0 <= distractors <= DISTRACTORS):
        raise InputError(
            f"distractors is a whole number from 0 to {DISTRACTORS}, not {distractors!r}."
        )
    return _CLUTTER[task](task, int(seed), rng, distractors=int(distractors))
