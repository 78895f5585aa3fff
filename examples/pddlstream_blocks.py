"""A PDDLStream problem in 2-D: a gripper above a line of blocks, and a shelf with room for few.

The blocker stands in the middle of the shelf. Nothing says so but the collision test.
"""

import numpy as np

import tamp_gym
from tamp_gym.pddlstream import PDDLProblem, from_fn, from_gen_fn, from_test

DOMAIN = """
(define (domain blocks)
  (:predicates (AtPose ?b ?p) (AtConf ?q) (Holding ?b) (HandEmpty) (CanMove) (Fits ?b ?r))
  (:action move
    :parameters (?q1 ?t ?q2)
    :precondition (and (Motion ?q1 ?t ?q2) (AtConf ?q1) (CanMove))
    :effect (and (AtConf ?q2) (not (AtConf ?q1)) (not (CanMove))
                 (increase (total-cost) (Distance ?q1 ?q2))))
  (:action pick
    :parameters (?b ?p ?q)
    :precondition (and (Kin ?b ?p ?q) (AtConf ?q) (AtPose ?b ?p) (HandEmpty))
    :effect (and (Holding ?b) (CanMove) (not (AtPose ?b ?p)) (not (HandEmpty))
                 (increase (total-cost) 1)))
  (:action place
    :parameters (?b ?p ?q)
    :precondition (and (Kin ?b ?p ?q) (AtConf ?q) (Holding ?b) (not (Crowded ?b ?p)))
    :effect (and (AtPose ?b ?p) (HandEmpty) (CanMove) (not (Holding ?b))
                 (increase (total-cost) 1)))
  (:derived (In ?b ?r) (exists (?p) (and (Inside ?b ?p ?r) (AtPose ?b ?p))))
  (:derived (Crowded ?b ?p)
    (exists (?b2 ?p2) (and (AtPose ?b2 ?p2) (not (Apart ?b ?p ?b2 ?p2))))))
"""
STREAMS = """
(define (stream blocks)
  (:stream sample-pose :inputs (?b ?r) :domain (Fits ?b ?r)
    :outputs (?p) :certified (and (Pose ?b ?p) (Inside ?b ?p ?r)))
  (:stream reach :inputs (?b ?p) :domain (Pose ?b ?p)
    :outputs (?q) :certified (and (Conf ?q) (Kin ?b ?p ?q)))
  (:stream plan-motion :inputs (?q1 ?q2) :domain (and (Conf ?q1) (Conf ?q2))
    :outputs (?t) :certified (Motion ?q1 ?t ?q2))
  (:stream test-apart :inputs (?b ?p ?b2 ?p2) :domain (and (Pose ?b ?p) (Pose ?b2 ?p2))
    :certified (Apart ?b ?p ?b2 ?p2))
  (:function (Distance ?q1 ?q2) (and (Conf ?q1) (Conf ?q2))))
"""
UP = np.array([0.0, 1.0])  # Blocks are unit squares, and a pose is the middle of the lower edge.


def blocks_problem(count=2, shelf=2.5):
    """Put `count` blocks on a shelf of this width."""
    regions = {"floor": (-12.0, 0.0), "shelf": (5.0, 5.0 + shelf)}
    poses = {f"block{i}": np.array([-1.0 - 2 * i, 0.0]) for i in range(count)}
    goal = ("and", *[("In", block, "shelf") for block in poses])
    poses["blocker"] = np.array([5.0 + shelf / 2, 0.0])
    home = np.array([0.0, 3.0])
    init = [("Conf", home), ("AtConf", home), ("HandEmpty",), ("CanMove",)]
    for block, pose in poses.items():
        init += [("Pose", block, pose), ("AtPose", block, pose)]
        init += [("Fits", block, region) for region in regions]

    def sample_pose(block, region):
        low, high = regions[region]
        while True:
            yield (np.array([np.random.uniform(low + 0.5, high - 0.5), 0.0]),)  # noqa: NPY002

    stream_map = {
        "sample-pose": from_gen_fn(sample_pose),
        "reach": from_fn(lambda block, pose: (pose + UP,)),
        "plan-motion": from_fn(lambda q1, q2: ([q1, q1 + 2 * UP, q2 + 2 * UP, q2],)),
        "test-apart": from_test(lambda b, p, b2, p2: abs(p[0] - p2[0]) >= 1),
        "Distance": lambda q1, q2: np.linalg.norm(q2 - q1),
    }
    return PDDLProblem(DOMAIN, {}, STREAMS, stream_map, init, goal)


if __name__ == "__main__":
    result = tamp_gym.solve(blocks_problem(), planner="adaptive", seed=0, timeout=60)
    tamp_gym.verify(result.plan)
    for name, args in result.plan.actions:
        if name != "move":
            print(f"{name} {args[0]} at x = {args[1][0]:.2f}")
    print(f"cost {result.plan.cost:.1f}")
