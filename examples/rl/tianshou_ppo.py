"""Train Tianshou's PPO on an env. Run it with `make tianshou`."""

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic, ContinuousCritic
from torch.distributions import Independent, Normal

torch.manual_seed(0)
np.random.seed(0)  # noqa: NPY002 - Tianshou shuffles with the global generator
envs = DummyVectorEnv([lambda: gym.make("tamp_gym:TampGym/Unpack2-v0", reward_mode="dense")] * 8)
envs.seed(10_000)
observation_space, action_space = envs.observation_space[0], envs.action_space[0]


def body() -> Net:
    return Net(state_shape=observation_space.shape, hidden_sizes=[64, 64], activation=torch.nn.Tanh)


policy = ProbabilisticActorPolicy(
    actor=ContinuousActorProbabilistic(
        preprocess_net=body(), action_shape=action_space.shape, unbounded=True
    ),
    dist_fn=lambda mean_and_std: Independent(Normal(*mean_and_std), 1),
    action_space=action_space,
    action_scaling=False,  # The Box is [-1, 1] already.
)
critic = ContinuousCritic(preprocess_net=body())
ppo = PPO(policy=policy, critic=critic, optim=AdamOptimizerFactory(lr=1e-3), gae_lambda=0.8)
collector = Collector(ppo, envs, VectorReplayBuffer(1024, len(envs)))


def show_success(when: str) -> None:
    returns = Collector(ppo, envs).collect(n_episode=200, reset_before_collect=True).returns
    print(f"{when} training, {(returns > 1).mean():.0%} of episodes succeed")


show_success("Before")
ppo.run_training(
    OnPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=8192,
        collection_step_num_env_steps=1024,
        update_step_num_repetitions=8,
        batch_size=128,
        show_progress=False,
    )
)
show_success("After")
