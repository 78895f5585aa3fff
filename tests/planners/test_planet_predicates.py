import math

import numpy as np
import pytest

import tamp_gym
from tamp_gym.errors import InputError
from tamp_gym.geometry import make_geometry
from tamp_gym.planners.planet import AllOf, AnyOf, Dual
from tamp_gym.planners.planet.descent import descend
from tamp_gym.planners.planet.kinematics import Chain
from tamp_gym.planners.planet.predicates import at_pose, stands_on
from tamp_gym.world import Body, Box, Pose, Region, upright

TASK_OF_EACH_ROBOT = ("Unpack2", "Kitchen2", "Transfer1")
BODY = Body("box", (Box((0.08, 0.04, 0.1)),), Pose())
REGION = Region("tray", "table", (0.4, 0.2), (0, 0, 0))


def finite_differences(function, point):
    steps = 1e-6 * np.eye(len(point))
    return np.stack([(function(point + h) - function(point - h)) / 2e-6 for h in steps], axis=-1)


def random_joints(robot, rng):
    return rng.uniform(*robot.limits.clip(-3, 3))[: robot.arm.stop]


@pytest.mark.parametrize(
    ("predicate", "holds", "distance", "gradient"),
    [
        (lambda a, b: a == b, False, 3, (-1, 1)),
        (lambda a, b: a + 3 == b, True, 0, (0, 0)),
        (lambda a, b: a < b, True, 0, (0, 0)),
        (lambda a, b: b < a, False, 3, (-1, 1)),
        (lambda a, b: b <= 1, False, 4, (0, 1)),
        (lambda a, b: a > b, False, 3, (-1, 1)),
        (lambda a, b: a >= 9, False, 7, (-1, 0)),
        (lambda a, b: b >= a, True, 0, (0, 0)),
        # On the boundary, only the true-or-false reading tells strict from weak.
        (lambda a, b: a <= 2, True, 0, (0, 0)),
        (lambda a, b: a < 2, False, 0, (0, 0)),
        (lambda a, b: a >= 2, True, 0, (0, 0)),
        (lambda a, b: a > 2, False, 0, (0, 0)),
        (lambda a, b: (a >= 5) & (b <= 1), False, 5, (-0.6, 0.8)),
        (lambda a, b: (a >= 5) & (b <= 9), False, 3, (-1, 0)),
        (lambda a, b: (a >= 5) | (b <= 1), False, 3, (-1, 0)),
        (lambda a, b: (a >= 5) | (b <= 9), True, 0, (0, 0)),
        (lambda a, b: ~(a < b), False, 3, (-1, 1)),
        (lambda a, b: ~(a < 2), True, 0, (0, 0)),
        (lambda a, b: ~(a <= 2), False, 0, (0, 0)),
        (lambda a, b: ~((a < 5) & (b > 1)), False, 3, (-1, 0)),
        (lambda a, b: ~((a < 5) | (b > 1)), False, 5, (-0.6, 0.8)),
        (lambda a, b: a != b, True, 0, (0, 0)),
        (lambda a, b: a != 2, False, 1e-5, (-1, 0)),
        (lambda a, b: True & (a >= 5), False, 3, (-1, 0)),
        (lambda a, b: (a >= 5) | False, False, 3, (-1, 0)),
        (lambda a, b: AllOf([]) & (a >= 5), False, 3, (-1, 0)),
        (lambda a, b: AnyOf([]) | (a >= 5), False, 3, (-1, 0)),
    ],
)
def test_each_weakened_operator_at_a_2_and_b_5(predicate, holds, distance, gradient):
    point = Dual.variables((2, 5))
    formula = predicate(point[0], point[1])
    assert formula.holds is holds
    assert (~formula).holds is not holds
    assert formula.distance.value == pytest.approx(distance)
    assert formula.distance.slope == pytest.approx(gradient)


def test_comparing_arrays_is_a_conjunction_and_its_negation_a_disjunction():
    point = Dual.variables((2, 5))
    assert (point == (5, 1)).distance.value == 5
    assert (np.array((5, 1)) <= point).distance.value == 3
    assert (~(point < (4, 6))).distance.value == 1


def test_pythons_own_connectives_are_refused_since_they_would_drop_a_distance():
    with pytest.raises(InputError, match="Use `&`"):
        _ = 0 < Dual.variables((2,))[0] < 1


@pytest.mark.parametrize("seed", range(3))
def test_arithmetic_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    matrix, point = rng.normal(size=(3, 3)), rng.normal(size=3)

    def function(point):
        x = Dual.variables(point)
        mixed = abs(matrix @ x) * x[0] - (x @ matrix) / 3 + (x[1] + np.arange(3))
        outer = x[:, None] * x[None] * matrix
        return 2 * (1 - mixed) * (x * x - x).norm() + x @ (1, 2, 3) + outer[..., 0] * outer.norm()

    expected = finite_differences(lambda point: function(point).value, point)
    assert function(point).slope == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("task", TASK_OF_EACH_ROBOT)
def test_gradients_through_the_kinematics_match_finite_differences(task):
    scene, rng = tamp_gym.make_problem(task).scene, np.random.default_rng(0)
    chain, geometry = Chain(scene.robot), make_geometry("fast", scene)
    grasp, frame = upright(0.01, 0.02, 0.05, 0.3), upright(0.5, 0.2, 0.1, 1.0)

    def tool_pose(q):
        return geometry.tool_pose(np.array((*q, *scene.start[len(q) :])))

    def distance(q):
        return stands_on(chain.tool(q) @ grasp, BODY, REGION, frame).distance

    for _ in range(5):
        q = random_joints(scene.robot, rng)
        assert chain.tool(q).value == pytest.approx(tool_pose(q), abs=1e-9)
        assert chain.tool(q).slope == pytest.approx(finite_differences(tool_pose, q), abs=1e-6)
        expected = finite_differences(lambda q: distance(q).value, q)
        assert distance(q).slope == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("x", "y", "z", "yaw", "holds"),
    [
        (0.179, 0.089, 0.05, 0, True),  # The room is 0.2 - 0.08 / 4 by 0.1 - 0.04 / 4.
        (0.181, 0.0, 0.05, 0, False),
        (0.189, 0.079, 0.05, math.pi / 2, True),
        (0.0, -0.081, 0.05, math.pi / 2, False),
        (0.0, 0.0, 0.051, 0, False),
    ],
)
def test_a_body_stands_a_quarter_of_its_turned_box_from_the_edge(x, y, z, yaw, holds):
    frame = upright(1, 2, 3, 0.7)
    pose = Dual(frame @ upright(x, y, z, yaw), np.zeros((4, 4, 1)))
    assert stands_on(pose, BODY, REGION, frame).holds is holds


def test_descent_ends_at_the_nearest_point_of_a_region_or_nowhere():
    def ring(point):
        radius = Dual.variables(point).norm()
        return (radius >= 1) & (radius <= 2)

    wide, narrow = np.array(((-9, -9), (9, 9))), np.array(((3, 3), (9, 9)))
    assert descend(ring, np.array((3.0, 4.0)), wide) == pytest.approx((1.2, 1.6), abs=2e-3)
    assert descend(ring, np.array((0.3, -0.4)), wide) == pytest.approx((0.6, -0.8), abs=2e-3)
    assert descend(ring, np.array((3.0, 4.0)), narrow) is None


@pytest.mark.parametrize("task", TASK_OF_EACH_ROBOT)
def test_descent_brings_the_tool_to_a_pose_from_random_starts(task):
    robot, rng = tamp_gym.make_problem(task).scene.robot, np.random.default_rng(0)
    chain = Chain(robot)
    limits, target = robot.limits[:, : chain.size], upright(0.5, 0.2, 0.4) * (1, -1, -1, 1)
    ends = [
        descend(lambda q: at_pose(chain.tool(q), target), random_joints(robot, rng), limits)
        for _ in range(40)
    ]
    found = [q for q in ends if q is not None]
    assert len(found) >= 5
    for q in found:
        assert chain.tool(q).value == pytest.approx(target, abs=1e-5)
        assert (q == q.clip(*limits)).all()
