"""Writes docs/gallery.md and its GIFs from the envs themselves."""

import argparse
import inspect
import re
from collections.abc import Sequence
from contextlib import closing
from itertools import groupby
from pathlib import Path

from tamp_gym import arguments
from tamp_gym.envs import BindingEnv, env_id
from tamp_gym.errors import InputError
from tamp_gym.experiments.difficulty import measure
from tamp_gym.files import write_text
from tamp_gym.plans import save_gif
from tamp_gym.solving import solve
from tamp_gym.tables import markdown
from tamp_gym.tasks import TASKS

_SHOWN = ("GraspBlocked", "Unpack3", "Clutter2")
"""The tasks that stand for their families. For any other family it is the first."""
_GIF_SIZE = (296, 185)
_MOST_NAMED = 6
_HEADER = ("Id", "Robot", "Observation", "Box action", "Discrete actions", "Decisions", "Random")


def write_gallery(docs: Path, episodes: int, tasks: Sequence[str] = tuple(TASKS)) -> None:
    lines = [
        "# Gallery",
        "",
        "`python -m tamp_gym.experiments.gallery` generates this page from the envs. *Random* is "
        f"the share of {episodes:,} layouts, from seed 0 on, that one episode of uniformly random "
        "bindings solves. The spaces are those of the default skeleton; "
        "[Environments](environments.md) says what is in them.",
    ]
    for family, members in groupby(tasks, lambda task: re.findall("^Grasp|^[A-Za-z]+", task)[0]):
        lines += _section(docs, family, list(members), episodes)
    write_text(docs / "gallery.md", "\n".join(lines) + "\n")


def _section(docs: Path, family: str, tasks: list[str], episodes: int) -> list[str]:
    shown = next((task for task in tasks if task in _SHOWN), tasks[0])
    picture = f"images/env_{family.lower()}.gif"
    decisions = _film(shown, docs / picture)
    if len(decisions) > _MOST_NAMED:
        decisions[_MOST_NAMED:] = [f"and {len(decisions) - _MOST_NAMED} more"]
    generator = getattr(TASKS[shown], "func", TASKS[shown])
    summary = (inspect.getdoc(inspect.getmodule(generator)) or "").partition(": ")[2]
    return [
        "",
        f"## {family}",
        "",
        summary[:1].upper() + re.sub(r"\s+", " ", summary[1:]),
        "",
        f"![An episode of {shown}]({picture})",
        "",
        f"This episode of {shown} binds: {', '.join(decisions)}.",
        "",
        markdown(_HEADER, (_row(task, episodes) for task in tasks)),
    ]


def _film(task: str, path: Path) -> list[str]:
    """Draw an episode that the search has solved, and give the names of its decisions."""
    with closing(BindingEnv(task)) as env:
        env.reset(seed=0)
        decisions = []
        for action in solve(env).bindings:
            decisions.append(str(env.decision))
            env.step(action)
        if env.plan is None:
            raise RuntimeError(f"the search found no episode of {task} to draw")
        save_gif(env.plan, path, _GIF_SIZE)
    return decisions


def _row(task: str, episodes: int) -> tuple[object, ...]:
    box, discrete = BindingEnv(task), BindingEnv(task, action_mode="discrete")
    discrete.reset(seed=0)
    difficulty = measure(task, episodes)
    return (
        f"`{env_id(task)}`",
        difficulty.robot,
        box.observation_space.shape,
        box.action_space.shape,
        len(discrete.action_masks()),
        ", ".join(f"{count} {kind}" for kind, count in difficulty.decisions.items()),
        f"{difficulty.successes / episodes:.1%}",
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=arguments.count, default=1000, help="(%(default)s)")
    parser.add_argument("--out", type=Path, default="docs", help="a folder (%(default)s)")
    args = parser.parse_args(argv)
    try:
        write_gallery(args.out, args.episodes)
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
