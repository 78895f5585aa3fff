import gymnasium as gym
import pytest
from stable_baselines3 import PPO

from tamp_gym.cli import main
from tamp_gym.heuristics import load_prior


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: main(line.split())


def test_graspopen_trains_its_base_poses_though_every_direction_works(run, capsys):
    run("collect GraspOpen --seeds 990-1019 --workers 1")
    run("collect GraspOpen --seeds 990-994 --workers 1")
    assert run("train traces --out p.safetensors --epochs 1") == 0
    assert load_prior("p.safetensors").checkpoint.robots == {"base-pose": ("mobile-panda",)}
    said = "".join(capsys.readouterr())
    for note in ("grasp-direction trials worked", "5 searches count twice", "seeds below 1,000"):
        assert note in said


def test_a_card_never_replaces_someones_notes(run, tmp_path):
    run("collect GraspBlocked --seeds 1000-1019 --workers 1")
    (tmp_path / "notes.md").write_text("mine")
    assert run("train traces --out notes.safetensors --epochs 1") == 2
    assert (tmp_path / "notes.md").read_text() == "mine"


def test_each_policy_gets_shards_of_its_own(run, tmp_path):
    for seed in range(2):
        PPO("MlpPolicy", gym.make("TampGym/GraspOpen-v0"), seed=seed).save(tmp_path / f"{seed}.zip")
    for prior in ("uniform", "0.zip", "1.zip"):
        assert run(f"collect GraspOpen --seeds 1000 --workers 1 --prior {prior}") == 0
    assert len(list((tmp_path / "traces").iterdir())) == 3
