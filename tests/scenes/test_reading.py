"""What a file means, however it was saved."""

import math
import pickle
import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest

import tamp_gym
from tamp_gym.manipulation.problems import DOMAIN
from tamp_gym.scenes import read_scene
from tamp_gym.symbolic import Detour
from tamp_gym.world import Box, Cylinder, Goal, Pose

SAMPLE = Path(__file__).with_name("sample_scene.yaml")


def test_the_stored_sample():
    problem = tamp_gym.load_problem(SAMPLE, seed=3)
    scene = problem.scene
    cup, base, lid = scene.movable
    assert scene.start == scene.robot.at_rest((-1, 0.25, 0.5))
    assert scene.fixed[0].parts == (Box((0.6, 1, 0.04)), Cylinder(0.05, 0.66, (0, 0, -0.35)))
    assert scene.fixed[0].pose == Pose.at(0.5, 0, 0.68, math.pi / 2)
    assert (cup.pose, cup.grasps) == (Pose.at(0.25, 0.1, 0.75), ("around",))
    assert base.size[2] == pytest.approx(0.050856, abs=1e-6), "a seed keeps its layout"
    assert base.pose.position[2] == pytest.approx(0.7 + base.size[2] / 2)
    assert lid.pose.position[2] == pytest.approx(0.7 + base.size[2] + lid.size[2] / 2)
    assert (lid.color, lid.grasps) == ((0, 0.5, 1), ("+z", "-x"))
    frame = scene.region_frame(scene.region("tray"), scene.initial_state)
    assert frame[:3, 3] == pytest.approx((0.5, -0.15, 0.7))
    assert scene.goal == Goal((("café crème", "tray"),), "base")
    assert {("on", "lid", "base"), ("on", "base", "table")} <= set(problem.task.init)
    assert [f for f in problem.task.init if f[:2] == ("stackable", "lid")] == [
        ("stackable", "lid", "tray")
    ]
    assert ("on", "lid", "tray") in problem.task.goal
    assert problem.hint == {Detour(("place", "lid"), ("pick", "base"))}
    assert problem.given_poses == (("lid", "tray", Pose.at(0.5, -0.15, 0.725, 1)),)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: unicodedata.normalize("NFD", text).encode(),
        lambda text: text.replace("0.04", "4e-2").replace("1.0", "1").encode(),
        lambda text: text.replace("0.6, 1.0, 0.04", ".6,1.,+0.04,").encode(),
        lambda text: f"---\n{text}...\n".replace("On lid tray", "ON  LID Tray").encode(),
    ],
)
def test_a_file_as_people_save_it(save, tmp_path):
    path = tmp_path / "ma scène.yaml"
    path.write_bytes(save(SAMPLE.read_text(encoding="utf-8")))
    found, clean = tamp_gym.load_problem(path, 1), tamp_gym.load_problem(SAMPLE, 1)
    assert (found.scene, found.task, found.hint) == (clean.scene, clean.task, clean.hint)


@pytest.mark.parametrize("name", ["no", "on", "1", "1e3", "null", "Thé (vert)", "holding"])
def test_a_name_stays_a_name_up_to_the_plan_file(name, edited, tmp_path):
    plan = tamp_gym.solve(edited("can:", f"{name}:", "tray", "true").problem()).plan
    plan.save(tmp_path / "plan.json")
    plan = tamp_gym.load_plan(tmp_path / "plan.json")
    tamp_gym.verify(plan)
    assert plan.actions[-1].args[:2] == (name, "true")


def test_a_named_domain_is_found_from_the_scene_and_is_part_of_the_digest(edited, tmp_path):
    domain = tmp_path / "mes règles" / "d.pddl"
    domain.parent.mkdir()
    text = DOMAIN.read_text().replace("(HandEmpty))\n\n", "(HandEmpty) (Ripe ?b))\n\n", 1)
    change = ("goal:", "pddl: {domain: mes règles\\d.pddl, init: [(ripe CAN)]}\ngoal:")
    domain.write_text(text.upper(), encoding="utf-16")
    first = edited(*change)
    assert ("ripe", "can") in first.problem().task.init
    assert edited(*change).digest == first.digest
    domain.write_text(text + "; edited")
    assert edited(*change).digest != first.digest


def test_a_pickled_file_draws_the_same_layouts():
    scene = read_scene(SAMPLE)
    copy = pickle.loads(pickle.dumps(scene))
    assert copy.problem(5).scene == scene.problem(5).scene != scene.problem(6).scene
    assert copy.problem(5).task == scene.problem(6).task


def test_importing_the_package_does_not_import_yaml():
    code = "import sys, tamp_gym; sys.exit('yaml' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
