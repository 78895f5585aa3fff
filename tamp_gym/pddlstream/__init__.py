"""PDDLStream problems (Garrett, Lozano-Perez and Kaelbling, 2020), as their authors write them."""

from tamp_gym.pddlstream.problem import (
    DEBUG,
    PDDLProblem,
    from_fn,
    from_gen_fn,
    from_list_fn,
    from_sampler,
    from_test,
)
from tamp_gym.pddlstream.shorthand import TOTAL_COST, And, Equal, Exists, ForAll, Imply, Not, Or

__all__ = [
    "DEBUG",
    "TOTAL_COST",
    "And",
    "Equal",
    "Exists",
    "ForAll",
    "Imply",
    "Not",
    "Or",
    "PDDLProblem",
    "from_fn",
    "from_gen_fn",
    "from_list_fn",
    "from_sampler",
    "from_test",
]
