"""PDDLStream problems (Garrett, Lozano-Perez and Kaelbling, 2020), as their authors write them."""

from tamp_gym.pddlstream.problem import PDDLProblem, from_fn, from_gen_fn, from_list_fn, from_test

__all__ = ["PDDLProblem", "from_fn", "from_gen_fn", "from_list_fn", "from_test"]
