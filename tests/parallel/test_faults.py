import json
import os
import signal
import sys
from collections import deque
from concurrent.futures import BrokenExecutor
from pathlib import Path

import pytest

from tamp_gym import InputError
from tamp_gym.cli import main
from tamp_gym.experiments import bench
from tamp_gym.experiments.runs import read_runs
from tamp_gym.inputs import pack, task_here, task_input
from tamp_gym.parallel import attempt_jobs
from tamp_gym.training.traces import load_shard

BENCH = "bench --tasks faulty.py:Faulty --workers 1 --out runs"


def test_a_crash_or_a_hang_costs_one_run_and_warming_up_costs_none(project, monkeypatch, capsys):
    faults = {0: "segfault", 1: "raise", 2: "stall", 3: "slow at first"}
    monkeypatch.setenv("FAULTS", json.dumps(faults))
    monkeypatch.setattr(bench, "_GRACE", 2.5)
    assert main(f"{BENCH} --seeds 0-3 --timeout 1.4".split()) == 0
    segfault, raised, stalled, last = read_runs("runs")[1]
    assert (segfault.status, raised.status, stalled.status) == ("crashed", "crashed", "hung")
    assert "signal 11" in segfault.reason
    assert "sample-view" in raised.reason
    assert "see faulty.py" in raised.reason
    assert (stalled.seconds, stalled.versions) == (1.4, last.versions)
    assert last.rollouts > 1  # The first call alone takes longer than the time-out.
    assert "3 of 4 runs crashed or hung" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="looks in /proc")
def test_bench_goes_on_after_a_kill_and_ctrl_c_and_two_at_once_double_nothing(
    project, start, until
):
    def has_ended(process_id):
        try:
            return ") Z " in Path(f"/proc/{process_id}/stat").read_text()
        except OSError:
            return True

    def stalling_at(seed):
        return {**os.environ, "FAULTS": f'{{"{seed}": "stall"}}', "STALLED": f"stalled-{seed}"}

    first = start(f"{BENCH} --seeds 0-2", stalling_at(1))
    until(Path("stalled-1").exists, first)
    second = start(f"{BENCH} --seeds 0-2", stalling_at(2))
    assert "waiting for the other bench" in second.stderr.readline()
    first.kill()
    until(lambda: has_ended(Path("stalled-1").read_text()))

    until(Path("stalled-2").exists, second)
    os.killpg(second.pid, signal.SIGINT)
    assert (second.communicate(timeout=60)[1], second.returncode) == (
        "tamp-gym: interrupted.\n",
        130,
    )
    assert has_ended(Path("stalled-2").read_text())
    runs = read_runs("runs")[1]
    assert [(run.seed, run.status) for run in runs] == [(0, "solved"), (1, "solved")]

    with (project / "stream.pddl").open("a") as file:  # Only the task's neighbour names this file.
        file.write("; changed")
    with pytest.raises(InputError, match=r"the task faulty\.py:Faulty has changed"):
        next(bench.Benchmark(("faulty.py:Faulty",)).run(bench.RunFolder("runs", "fast", 300)))


def test_collect_leaves_out_only_the_seed_that_crashed(project, monkeypatch, capsys):
    monkeypatch.setenv("FAULTS", '{"1001": "exit"}')
    assert main(["collect", "faulty.py:Faulty", "--seeds", "1000-1002", "--transitions", "60"]) == 0
    (shard,) = map(load_shard, Path("traces").iterdir())
    assert (shard.header["seeds"], shard.header["lost"]) == ([1000, 1002], [1001])
    assert set(shard.states["seed"]) == {1000, 1002}
    assert "seed 1001 crashed, and is left out: the worker exited" in capsys.readouterr().err


def test_a_task_that_names_a_file_by_its_absolute_path_cannot_travel(project):
    script = project / "inspection.py"
    script.write_text(
        script.read_text().replace("Path(__file__).parent", f"Path({str(project)!r})")
    )
    task = task_input("inspection.py:Inspect", [0])
    with pytest.raises(InputError, match=r"domain\.pddl by an absolute path"):
        pack({task: []}, [])
    (project / "domain.pddl").write_text("")
    with pytest.raises(InputError, match=r"domain\.pddl has changed since this command started"):
        task_here(task)


def test_a_worker_that_dies_before_its_job_begins_is_an_error_and_not_a_fault():
    with pytest.raises(BrokenExecutor, match="status 3"):
        next(attempt_jobs(os._exit, deque([3]), workers=1))
