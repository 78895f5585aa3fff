"""SymK as the top-k planner (Speck, Mattmueller and Nebel, "Symbolic Top-k Planning").

SymK is under the GPL, so it only ever runs as a subprocess. Its search program gets the ground task
directly, because its translator would drop the actions that look irrelevant to the goal.
"""

import importlib.util
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tamp_gym.errors import InputError
from tamp_gym.symbolic.join import Tick
from tamp_gym.symbolic.strips import Operator, Plan, Strips, bits, clashing_goals

_FIRST_K = 16
_GROWTH = 4
_POLL_SECONDS = 0.002
_FINISHED = (0, 11, 12)  # Fast Downward's exit codes for plans found, and for no plan.


def executable() -> str:
    """The path of SymK's search program, found without importing its package."""
    spec = importlib.util.find_spec("up_symk")
    for folder in (spec and spec.submodule_search_locations) or ():
        if path := shutil.which("downward", path=Path(folder, "symk", "builds", "release", "bin")):
            return path
    raise InputError('SymK is not installed. In a checkout, run: pip install ".[symk]"')


def plans(task: Strips, tick: Tick) -> Iterator[Plan]:
    """Every plan in order of weight. SymK cannot resume, so it runs again with a larger k."""
    if clashing_goals(task, tick):
        return
    seen: set[Plan] = set()
    k = _FIRST_K
    while True:
        batch = _top_k(task, k, tick)
        batch.sort(key=lambda plan: (sum(task.operators[i].weight for i in plan), plan))
        for plan in batch:
            if plan not in seen:
                seen.add(plan)
                yield plan
        if len(batch) < k:
            return
        k *= _GROWTH


def _top_k(task: Strips, k: int, tick: Tick) -> list[Plan]:
    # From both ends: after the last plan, a forward search would circle in a dead end for ever.
    search = f"symk_bd(plan_selection=top_k(num_plans={k}))"
    command = [executable(), "--search", search, "--internal-plan-file", "plan"]
    with tempfile.TemporaryDirectory(prefix="tamp-gym-symk-") as name:
        folder = Path(name)
        (folder / "task.sas").write_text("\n".join(map(str, _sas_lines(task))) + "\n")
        with (folder / "task.sas").open() as sas, (folder / "log").open("w") as log:
            process = subprocess.Popen(command, cwd=folder, stdin=sas, stdout=log, stderr=log)
            try:
                while process.poll() is None:
                    tick()
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_SECONDS)
            finally:
                process.kill()
                process.wait()
        if process.returncode not in _FINISHED:
            ending = " ".join((folder / "log").read_text(errors="replace").splitlines()[-3:])
            raise RuntimeError(f"SymK failed with exit status {process.returncode}: {ending}")
        return [_read_plan(path) for path in folder.glob("plan*")]


def _read_plan(path: Path) -> Plan:
    lines = path.read_text().splitlines()
    return tuple(int(line.strip("(o )")) for line in lines if line.startswith("("))


def _sas_lines(task: Strips) -> Iterator[object]:
    """The task in Fast Downward's SAS format, with a two-valued variable for each fact."""
    # The format allows neither an empty goal nor an empty effect, so all get a fact that is true.
    always = 1 << task.size
    facts = range(task.size + 1)
    yield from ("begin_version", 3, "end_version", "begin_metric", 1, "end_metric", len(facts))
    for fact in facts:
        values = (f"NegatedAtom f{fact}()", f"Atom f{fact}()")
        yield from ("begin_variable", f"var{fact}", -1, 2, *values, "end_variable")
    yield 0  # Mutex groups.
    yield from ("begin_state", *((task.init | always) >> fact & 1 for fact in facts), "end_state")
    goals = [f"{fact} 1" for fact in bits(task.goal | always)]
    yield from ("begin_goal", len(goals), *goals, "end_goal")
    usable = [(i, o) for i, o in enumerate(task.operators) if not o.requires & o.forbids]
    yield len(usable)
    for index, operator in usable:
        yield from _operator_lines(f"o{index}", operator._replace(adds=operator.adds | always))
    yield 0  # Axioms.


def _operator_lines(name: str, operator: Operator) -> Iterator[object]:
    before = dict.fromkeys(bits(operator.forbids), 0) | dict.fromkeys(bits(operator.requires), 1)
    after = dict.fromkeys(bits(operator.deletes), 0) | dict.fromkeys(bits(operator.adds), 1)
    unchanged = [f"{fact} {value}" for fact, value in before.items() if fact not in after]
    effects = [f"0 {fact} {before.get(fact, -1)} {value}" for fact, value in after.items()]
    yield from ("begin_operator", name, len(unchanged), *unchanged, len(effects), *effects)
    yield from (operator.weight, "end_operator")
