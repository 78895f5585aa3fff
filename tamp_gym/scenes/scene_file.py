"""A scene file once it is read, and the problem that each seed makes of it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from tamp_gym.errors import check_seed
from tamp_gym.files import PathLike, read_text
from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import Problem

if TYPE_CHECKING:
    from tamp_gym.scenes.sketch import Sketch

MOST_BYTES = 1_000_000
"""Of a scene file, or of a domain that it names."""


@dataclass(frozen=True, eq=False)
class SceneFile:
    """A parsed and checked scene file. It can be pickled, and it never reads the disk again."""

    digest: str
    """Changes when the file does, or any file that it names."""
    _sample: Problem
    _sketch: "Sketch" = field(repr=False)

    @property
    def name(self) -> str:
        """The file's name without its suffix, which its problems take."""
        return self._sample.name

    def problem(self, seed: int = 0) -> Problem:
        """The layout that belongs to `seed`. Its symbolic task is the same for every seed."""
        check_seed(seed)
        if not self._sketch.blueprint.varies:
            return replace(self._sample, seed=int(seed))
        scene = self._sketch.draw(np.random.default_rng(seed))
        plain = manipulation_problem(self.name, 0, scene, self._sketch.supports.start, stackable=())
        return replace(self._sample, seed=int(seed), scene=scene, values=plain.values)


def read_scene(path: PathLike) -> SceneFile:
    """Read a scene file once, for the problems of many seeds."""
    from tamp_gym.scenes.reading import parse_scene  # With YAML, it would slow `import tamp_gym`.

    return parse_scene(read_text(path, MOST_BYTES), path)


def load_problem(path: PathLike, seed: int = 0) -> Problem:
    """The problem in a scene file, with its ranges drawn from `seed`."""
    return read_scene(path).problem(seed)
