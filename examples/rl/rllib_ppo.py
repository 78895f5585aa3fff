"""Train RLlib's PPO on an env. Run it with `make rllib`, which keeps Ray on this machine."""

import gymnasium as gym
import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.tune.registry import register_env

ray.init(address="local", num_cpus=1, include_dashboard=False)
# With "tamp_gym:" before the id, any process of Ray's imports the package by itself.
register_env("Unpack2", lambda options: gym.make("tamp_gym:TampGym/Unpack2-v0", **options))

algorithm = (
    PPOConfig()
    .environment("Unpack2", env_config={"reward_mode": "dense"})
    .env_runners(num_env_runners=0, num_envs_per_env_runner=8)
    .training(train_batch_size_per_learner=1024, num_epochs=8, lr=3e-4, lambda_=0.8)
    .debugging(seed=10_000)
    .build_algo()
)
for iteration in range(1, 7):
    mean = algorithm.train()["env_runners"]["episode_return_mean"]
    print(f"{1024 * iteration} steps: the mean return is {mean:.2f}; a success earns about 1.16")
algorithm.stop()
ray.shutdown()
