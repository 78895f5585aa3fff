"""Draw a saved plan as a GIF, or the start of a task or a scene file as a PNG."""

import argparse
from pathlib import Path

from tamp_gym.errors import InputError
from tamp_gym.files import check_output, replacing
from tamp_gym.plans import draw_state, load_plan, save_gif
from tamp_gym.tasks import TASKS
from tamp_gym.tasks.sources import open_task

_SIZE = (960, 600)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="PLAN|SCENE|TASK", help="a plan, a .yaml scene file or a task's name")
    add("--seed", type=int, help="for the layout of a scene or a task (0)")
    add("--out", metavar="FILE", help="the picture (the source's name, ending in .gif or .png)")


def run(args: argparse.Namespace) -> int:
    out = _draw_plan(args) if _is_plan(args.source) else _draw_start(args)
    print(f"Wrote {out}.")
    return 0


def _is_plan(source: str) -> bool:
    path = Path(source)
    if source in TASKS or path.suffix.lower() in (".yaml", ".yml"):
        return False
    return path.is_file() or (bool(path.suffix) and not path.suffix.startswith(".py"))


def _draw_plan(args: argparse.Namespace) -> Path:
    if args.seed is not None:
        raise InputError("--seed draws a layout, and a plan already has one.")
    plan, out = load_plan(args.source), Path(args.out or Path(args.source).with_suffix(".gif"))
    if out.exists() and out.samefile(args.source):
        raise InputError(f"the GIF would replace the plan {args.source}. Name another with --out.")
    save_gif(plan, out)
    return out


def _draw_start(args: argparse.Namespace) -> Path:
    from PIL import Image

    task, source = open_task(args.source), Path(args.source)
    out = args.out or (source.with_suffix(".png") if source.is_file() else f"{task.name}.png")
    check_output(out)
    if Path(out).suffix.lower() != ".png":
        raise InputError(f"a scene is drawn as a PNG, so --out must end in .png, unlike {out}.")
    scene = task.problem(args.seed or 0).scene
    with replacing(out) as temporary:
        Image.fromarray(draw_state(scene, scene.initial_state, _SIZE)).save(temporary, "PNG")
    return Path(out)
