import pytest

from tamp_gym.symbolic import first_fault

PICK = ("pick", ("b0", "tray", "b0.start", "#g1", "#c1", "#t1"))
PLACE = ("place", ("b0", "goal", "#p1", "#g1", "#c2", "#t2"))


def changed(action, position, value):
    name, args = action
    return name, (*args[:position], value, *args[position + 1 :])


def test_a_sound_plan_has_no_fault(tasks):
    assert first_fault(tasks.unpack(2), [PICK, ("PLACE", PLACE[1])]) is None


@pytest.mark.parametrize(
    ("actions", "index", "cause"),
    [
        ([], 0, "goal (on b0 goal) is false at the end"),
        ([PICK], 1, "goal (on b0 goal)"),
        ([PICK, ("plaice", PLACE[1])], 1, "Did you mean 'place'?"),
        ([("pick", ("b0",))], 0, "'pick' takes 6 arguments, not 1"),
        ([PLACE], 0, "precondition (atgrasp b0 #g1) is false"),
        ([PICK, PICK], 1, "(atpose b0 b0.start)"),
        ([changed(PICK, 1, "goal")], 0, "(supported b0 b0.start goal)"),
        ([changed(PICK, 3, "made-up")], 0, "(kin b0 b0.start made-up #c1)"),
        ([PICK, changed(PLACE, 3, "#g2")], 1, "(atgrasp b0 #g2)"),
        ([PICK, changed(PLACE, 2, "#g1")], 1, "(placement b0 #g1 goal)"),
        ([PICK, changed(PLACE, 4, "#c1")], 1, "(kin b0 #p1 #g1 #c1)"),
        ([PICK, PLACE, ("pick", ("b0", "tray", "#p1", "#g2", "#c3", "#t3"))], 2, "(supported"),
    ],
)
def test_the_first_fault_is_named(tasks, actions, index, cause):
    found_index, found_cause = first_fault(tasks.unpack(2), actions)
    assert found_index == index
    assert cause in found_cause


def test_a_large_disc_cannot_go_on_a_small_one(tasks):
    actions = [
        ("pick", ("d0", "d1", "d0.start", "#g1", "#c1", "#t1")),
        ("place", ("d0", "middle", "#p1", "#g1", "#c2", "#t2")),
        ("pick", ("d1", "left", "d1.start", "#g2", "#c3", "#t3")),
        ("place", ("d1", "d0", "#p2", "#g2", "#c4", "#t4")),
    ]
    assert first_fault(tasks.hanoi(2), actions) == (
        3,
        "precondition (placement d1 #p2 d0) is false, "
        "since sample-placement needs (stackable d1 d0)",
    )


def test_a_negated_precondition_is_checked(tasks):
    locate = ("locate", ("b0",))
    fault = first_fault(tasks.regrasp(1), [locate, locate])
    assert fault == (1, "precondition (not (located b0)) is false")
