"""A scene file in the env and in the commands."""

import json

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import check_env

import tamp_gym
from tamp_gym.cli import main

BLOCKED = """version: 1
robot: panda
fixed:
  table: {box: [0.6, 1.0, 0.04], at: [0.55, 0, -0.02]}
movable:
  short: {box: [0.04, 0.04, 0.1], at: [0.5, -0.2, 0.05], grasps: [+z]}
  tall: {box: [0.04, 0.04, 0.2], at: [0.5, -0.156, 0.1], grasps: [+z]}
regions:
  tray: {surface: table, size: [0.2, 0.2], at: [0.5, 0.25]}
goal:
  short: tray
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "my scène.yaml").write_text(BLOCKED)
    return str(tmp_path / "my scène.yaml")


def test_the_env_binds_a_skeleton_that_clears_the_blocker(path):
    env = gym.make("TampGym/Scene-v0", path=path, render_mode="rgb_array")
    check_env(env.unwrapped, skip_render_check=True)
    assert str(env.unwrapped.skeletons[0]).startswith("pick tall")
    env.reset(seed=0)
    for action in tamp_gym.solve(env).bindings:
        *_, info = env.step(action)
    assert info["is_success"]
    assert env.render().std() > 10
    env.close()


def test_the_env_needs_a_path():
    with pytest.raises(tamp_gym.InputError, match="pass path="):
        gym.make("TampGym/Scene-v0")


def test_solve_bench_and_collect_take_a_file(path, tmp_path):
    assert main(["solve", path]) == 0
    runs, traces = tmp_path / "runs", tmp_path / "traces"
    assert (
        main(["bench", "--tasks", path, "--seeds", "0", "--out", str(runs), "--workers", "1"]) == 0
    )
    assert json.loads((runs / "runs.jsonl").read_text())["status"] == "solved"

    collect = ["collect", path, "--seeds", "1000000", "--out", str(traces), "--workers", "1"]
    assert main(collect) == main(collect) == 0
    assert len(list(traces.iterdir())) == 1
    (tmp_path / "my scène.yaml").write_text(BLOCKED.replace("0.25]", "0.3]"))
    assert main(collect) == 0
    assert len(list(traces.iterdir())) == 2, "an edited scene is traced anew"
