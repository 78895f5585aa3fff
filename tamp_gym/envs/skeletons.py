"""Which skeletons an env binds."""

from functools import lru_cache
from itertools import islice
from numbers import Integral

from tamp_gym.errors import InputError
from tamp_gym.mdp import Problem
from tamp_gym.symbolic import Detour, Skeleton, SkeletonSpace, SymbolicTask

CHOICES = 8
"""How many skeletons `skeleton="choose"` offers."""
_HIGHEST_RANK = 999


def env_skeletons(problem: Problem, mode: int | str | None) -> tuple[Skeleton, ...]:
    """The task's default for None, the one at a rank in order of cost, or those to "choose" from.

    The choices are the cheapest ones. If the default is not among them it takes the last place,
    since the cheapest may all fail.
    """
    is_rank = isinstance(mode, Integral) and not isinstance(mode, bool)
    if not (is_rank and 0 <= int(mode or 0) <= _HIGHEST_RANK) and mode not in (None, "choose"):
        raise InputError(
            f"skeleton must be None, 'choose' or a rank from 0 to {_HIGHEST_RANK}, not {mode!r}."
        )
    return _skeletons(problem.task, problem.hint, mode)


@lru_cache(maxsize=128)
def _skeletons(
    task: SymbolicTask, hint: frozenset[Detour], mode: int | str | None
) -> tuple[Skeleton, ...]:
    space = SkeletonSpace(task)
    if mode not in (None, "choose"):
        rank = int(mode or 0)
        if found := tuple(islice(space.skeletons(), rank, rank + 1)):
            return found
        raise InputError(f"the task has no skeleton of rank {rank}.")
    default = next(space.skeletons(hint))
    if mode is None:
        return (default,)
    cheapest = tuple(islice(space.skeletons(), CHOICES))
    return cheapest if default in cheapest else (*cheapest[:-1], default)
