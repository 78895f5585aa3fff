import numpy as np
import pytest
import torch

import tamp_gym
from tamp_gym.heuristics import load_prior
from tamp_gym.heuristics.features import features
from tamp_gym.heuristics.network import Network
from tamp_gym.heuristics.picture import moments
from tamp_gym.heuristics.trainable import TrainableNetwork
from tamp_gym.mdp import Observation

WHERE = {
    "grasp-direction": "GraspBlocked",
    "grasp-angle": "Hanoi3",
    "placement": "Regrasp",
    "base-pose": "GraspFar",
}


def a_decision(kind, count):
    found = moments(tamp_gym.make_problem(WHERE[kind], 1000), load_prior("learned"))
    mdp, state = next(m for m in found if m.mdp.decision(m.state).kind == kind)
    seen = Observation(mdp, state)
    rows = seen.decision.candidates(np.random.default_rng(0), count)
    inputs = seen.image[None], seen.context[None], np.zeros(len(rows), np.int64)
    return mdp, state, inputs, rows


@pytest.mark.parametrize("count", [1, 71])
@pytest.mark.parametrize("kind", WHERE)
def test_the_compiled_forward_pass_equals_torchs(kind, count):
    _, _, inputs, rows = a_decision(kind, count)
    weights, network = load_prior("learned").checkpoint.weights[kind], TrainableNetwork(kind)
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    with torch.no_grad():
        outputs = network(*map(torch.tensor, (*inputs, features(kind, *inputs, rows))))
    next_step, rest = outputs.T[:2].sigmoid().numpy()
    compiled = Network(kind, weights)(inputs[0][0], inputs[1][0], rows)
    expected = np.array((next_step, next_step * rest, outputs[:, 2].numpy()))
    assert np.array(compiled) == pytest.approx(expected, abs=1e-4)


def test_a_placements_frame_is_where_the_stream_sets_the_body_down():
    mdp, state, inputs, rows = a_decision("placement", 30)
    into_focus = np.linalg.inv(mdp.focus(state).frame)
    for row, (x, y, *_) in zip(rows, features("placement", *inputs, rows), strict=True):
        after = mdp.step(state, tuple(row), np.random.default_rng(0))
        pose = into_focus @ after.values[len(state.values)]
        assert pose[:2, 3] == pytest.approx((x, y), abs=1e-6)


def test_candidates_of_another_decision_are_refused():
    _, _, inputs, rows = a_decision("base-pose", 4)
    with pytest.raises(ValueError, match="a placement is a row of 3"):
        features("placement", *inputs, rows)
