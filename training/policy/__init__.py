"""Training Stable-Baselines3 policies on the envs, and measuring them."""
