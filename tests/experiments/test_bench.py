import json
import shutil
from pathlib import Path

import pytest

import tamp_gym
from tamp_gym.cli import main
from tamp_gym.experiments import bench
from tamp_gym.experiments.runs import RunFolder
from tamp_gym.experiments.summary import summary

SAMPLE = Path(__file__).with_name("sample_runs")


def run_bench(folder, options):
    status = main(["bench", "--tasks", "GraspBlocked", "--out", str(folder), *options.split()])
    return status, [json.loads(line) for line in (folder / "runs.jsonl").read_text().splitlines()]


def test_workers_give_what_solve_gives(tmp_path):
    status, runs = run_bench(tmp_path, "--planners etamp,shooting --seeds 0-1 --workers 2")
    assert status == 0
    assert len({(run["planner"], run["seed"]) for run in runs}) == len(runs) == 4
    for run in runs:
        problem = tamp_gym.make_problem(run["task"], run["seed"])
        result = tamp_gym.solve(problem, run["planner"], seed=run["seed"])
        assert (run["rollouts"], run["cost"]) == (result.stats.rollouts, result.plan.cost)


def test_a_second_run_adds_only_what_is_missing(tmp_path):
    _, first = run_bench(tmp_path, "--seeds 0-1 --workers 1")
    file = tmp_path / "runs.jsonl"
    file.write_text(file.read_text()[:-40])  # As a kill in mid-write leaves it.
    _, runs = run_bench(tmp_path, "--seeds 0-2 --workers 1")
    assert runs[0] == first[0]
    assert [run["seed"] for run in runs] == [0, 1, 2]


def test_other_settings_are_refused_and_nothing_is_lost(tmp_path, capsys):
    _, first = run_bench(tmp_path, "--seeds 0 --workers 1")
    assert run_bench(tmp_path, "--seeds 0-1 --timeout 5") == (2, first)
    assert "'timeout': 300.0" in capsys.readouterr().err


def test_a_plan_that_the_verifier_refuses_is_recorded_and_fails_the_command(tmp_path, monkeypatch):
    def cut_short(plan):
        tamp_gym.verify(tamp_gym.Plan(plan.scene, (), plan.task))

    monkeypatch.setattr(bench, "verify", cut_short)
    status, (run,) = run_bench(tmp_path, "--seeds 0 --workers 1")
    assert (status, run["status"]) == (1, "invalid")
    assert "target" in run["reason"]


def test_the_sample_of_version_1_opens_and_its_time_out_counts(tmp_path):
    runs = RunFolder(shutil.copytree(SAMPLE, tmp_path / "runs"), "fast", 0.5).runs()
    assert [(run.seed, run.status) for run in runs] == [(0, "solved"), (1, "timeout")]
    cells = [cell.strip() for cell in summary(runs).splitlines()[2].split("|")]
    assert cells[4:8] == ["1/2", "300.0", "300.0", "250.0"]


@pytest.mark.parametrize("line", ["{nope}", "[1]", '{"version": 2}', '{"version": 1, "task": "x"}'])
def test_a_damaged_line_is_named(tmp_path, line):
    folder = RunFolder(tmp_path, "fast", 1.0)
    (tmp_path / "runs.jsonl").write_text(f"\n{line}\n")
    with pytest.raises(tamp_gym.InputError, match="line 2"):
        folder.runs()
