"""The problem that a word on the command line stands for."""

import re

from tamp_gym.mdp import Problem
from tamp_gym.tasks import make_problem


def open_problem(source: str, seed: int = 0) -> Problem:
    """`source` is a task's name, such as Kitchen3 or Clutter4:distractors=0."""
    if match := re.fullmatch(r"(\w+):distractors=([0-9]{1,9})", source):
        return make_problem(match[1], seed, distractors=int(match[2]))
    return make_problem(source, seed)
