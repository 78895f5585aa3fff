"""Stable-Baselines3 trains on the bare envs, and what it learns guides the search."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.env_util import make_vec_env

import tamp_gym
from tamp_gym import InputError
from tamp_gym.cli import main
from tamp_gym.envs import BindingEnv
from tamp_gym.geometry import make_geometry
from tamp_gym.heuristics.policy_prior import PolicyPrior
from tamp_gym.mdp import BindingMDP, Observation
from tamp_gym.mdp.actions import grid
from tamp_gym.training.policy.evaluation import greedy

ON_POLICY = {"n_steps": 32, "batch_size": 32, "n_epochs": 1}
OFF_POLICY = {"learning_starts": 32, "buffer_size": 100, "batch_size": 16, "train_freq": 8}
CASES = {
    "ppo": (PPO, "box", ON_POLICY),
    "ppo-discrete": (PPO, "discrete", ON_POLICY),
    "sac": (SAC, "box", OFF_POLICY),
    "dqn": (DQN, "discrete", OFF_POLICY),
    "maskable-ppo": (MaskablePPO, "discrete", ON_POLICY),
}


def untrained(case, task="Unpack2", **options):
    algorithm, action_mode, settings = CASES[case]
    env = gym.make(f"TampGym/{task}-v0", action_mode=action_mode, **options)
    policy = "MultiInputPolicy" if options.get("obs_mode") == "dict" else "MlpPolicy"
    return algorithm(policy, env, seed=10_000, device="cpu", **settings)


def observation_in(env):
    problem, skeleton, state, _ = env.get_state()
    return Observation(BindingMDP(problem, skeleton, make_geometry("fast", problem.scene)), state)


@pytest.mark.parametrize("obs_mode", ["vector", "dict"])
@pytest.mark.parametrize("case", CASES)
def test_an_algorithm_trains_with_no_wrapper_and_its_file_is_a_prior(case, obs_mode, tmp_path):
    model = untrained(case, "GraspBlocked", obs_mode=obs_mode, skeleton="choose")
    before = model.policy.parameters_to_vector()
    model.learn(64)
    after = model.policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert not np.array_equal(before, after)

    model.save(tmp_path / "policy.zip")
    problem = tamp_gym.make_problem("GraspBlocked", 1000)
    plans = [tamp_gym.solve(problem, prior=p).plan for p in (model, tmp_path / "policy.zip")]
    assert plans[0].cost == plans[1].cost


def test_make_vec_env_reports_successes():
    model = PPO("MlpPolicy", make_vec_env("TampGym/GraspOpen-v0", 2, seed=10_000), **ON_POLICY)
    assert 0 < np.mean(model.learn(128).ep_success_buffer) < 1


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("task", ["Unpack2", "Regrasp"])
def test_the_prior_weights_the_policys_own_choice_highest(case, task):
    model, env = untrained(case, task), BindingEnv(task, action_mode=CASES[case][1])
    seen, _ = env.reset(seed=1000)
    layers = {SAC: "actor.mu", DQN: "q_net.q_net.4"}
    output = model.policy.get_submodule(layers.get(type(model), "action_net"))
    with torch.no_grad():
        if CASES[case][1] == "discrete":
            output.bias[3] = 10
        else:
            output.weight.zero_()
            output.bias.copy_(torch.tensor([0.5, -0.5, 0.25]))
            if case == "ppo":
                model.policy.log_std.fill_(-3)
            else:
                model.actor.log_std.bias.fill_(-3)

    rows = grid(env.decision)
    weights = PolicyPrior(model).weights(observation_in(env), rows)
    chosen = env.actions.binding(env.decision, greedy(model, env)(seen))
    assert weights.max() == 1
    assert np.median(weights) < 0.1
    assert rows[weights.argmax()] == pytest.approx(np.ravel(chosen), abs=0.03)


@pytest.mark.parametrize("case", ["ppo", "dqn"])
def test_a_policy_from_another_task_costs_no_solution(case):
    problem = tamp_gym.make_problem("Kitchen2", 1000)
    assert tamp_gym.solve(problem, prior=untrained(case, "GraspOpen")).status == "solved"


def test_a_policy_from_another_env_is_refused():
    with pytest.raises(InputError, match="not from a TampGym env"):
        PolicyPrior(PPO("MlpPolicy", "CartPole-v1", device="cpu"))


@pytest.mark.parametrize("content", [None, b"", b"PK\x05\x06" + bytes(18)])
def test_a_file_that_is_no_policy_is_one_line_of_error(content, tmp_path, capsys):
    path = tmp_path / "policy.zip"
    if content is not None:
        path.write_bytes(content)
    assert main(["solve", "GraspOpen", "--prior", str(path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert str(path) in line
