# RL Baselines3 Zoo's settings for PPO. `make zoo` shows the command that reads them.
TampGym/Unpack2-v0:
  policy: MlpPolicy
  n_envs: 8
  n_timesteps: 8192
  n_steps: 128
  batch_size: 128
  learning_rate: 0.001
  gae_lambda: 0.8
  env_kwargs: {reward_mode: dense}
