"""Train TorchRL's PPO on an env. Run it with `make torchrl`."""

import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.envs import ExplorationType, GymEnv
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

torch.manual_seed(0)
env = GymEnv("tamp_gym:TampGym/Unpack2-v0", reward_mode="dense")
env.set_seed(10_000)
(inputs,), (outputs,) = env.observation_spec["observation"].shape, env.action_spec.shape

network = torch.nn.Sequential(MLP(inputs, 2 * outputs, num_cells=[64, 64]), NormalParamExtractor())
actor = ProbabilisticActor(
    TensorDictModule(network, ["observation"], ["loc", "scale"]),
    ["loc", "scale"],
    distribution_class=TanhNormal,
    return_log_prob=True,
    default_interaction_type=ExplorationType.RANDOM,
)
critic = ValueOperator(MLP(inputs, 1, num_cells=[64, 64]), ["observation"])
advantage = GAE(gamma=0.99, lmbda=0.8, value_network=critic)
loss = ClipPPOLoss(actor, critic, normalize_advantage=True, entropy_bonus=False)
optimizer = torch.optim.Adam(loss.parameters(), 1e-3)

for iteration in range(1, 7):
    with torch.no_grad():
        batch = advantage(env.rollout(1024, actor, break_when_any_done=False))
    for _ in range(8):
        for rows in torch.randperm(len(batch)).split(128):
            terms = loss(batch[rows])
            optimizer.zero_grad()
            (terms["loss_objective"] + terms["loss_critic"]).backward()
            optimizer.step()
    last_rewards = batch["next", "reward"][batch["next", "done"]]
    print(f"{1024 * iteration} steps: {(last_rewards > 1).float().mean():.0%} of episodes succeed")
