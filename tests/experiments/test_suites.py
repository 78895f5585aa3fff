import shutil
from pathlib import Path

import pytest

from tamp_gym.cli import main
from tamp_gym.experiments import publish
from tamp_gym.experiments.report.study import read_study
from tamp_gym.experiments.runs import Run
from tamp_gym.experiments.suites import SUITES
from tamp_gym.planners import check_planner
from tamp_gym.tasks.sources import open_task

RESULTS = Path(__file__).parents[2] / "experiments" / "results"
SAMPLE = Path(__file__).with_name("sample_stored")


def fill(name, path, seeds=(1000, 1001)):
    """A suite's folder with made-up runs. Those of planet-paper time out."""
    for benchmark, folder in SUITES[name].with_settings(seeds, 15.0).open(path, "the command"):
        for job in benchmark.jobs():
            status = "timeout" if job.planner == "planet-paper" else "solved"
            seconds = (job.seed - 999) / (8 if job.prior == "uniform" else 32)
            folder.append(Run(*job[:4], status, seconds, 3, 4, 1, 2.5, 0.5, "", 7, 2, actions=6))
    return path


def report(folder):
    assert main(["report", str(folder)]) == 0
    return " ".join((folder / "report.md").read_text(encoding="utf-8").split())


@pytest.mark.parametrize("suite", SUITES.values(), ids=list(SUITES))
def test_a_suite_asks_for_each_run_once_and_for_none_that_is_refused(suite):
    for part in suite.parts:
        jobs = [job for benchmark in part.benchmarks() for job in benchmark.jobs()]
        assert len({job[:4] for job in jobs}) == len(jobs)
        assert {job.timeout for job in jobs} == {part.timeout}
        problems = {task: open_task(task).problem(1000) for task in {job.task for job in jobs}}
        for task, planner, prior in {job[:3] for job in jobs}:
            check_planner(planner, problems[task], prior=prior != "uniform")


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("etamp", "| 3.00 | 60% | 187.5 | 1,000 (750 to 1,500) |"),
        ("etamp", "| Kitchen3 | adaptive | 1000-1001 | 2/2 | TIMES | 3.00 | 36% | 244.4 |"),
        ("heuristic", "| learned | 1000-1001 | 6/6 | 6/6 | 6/6 | 1.00 | 0.25 | 0.5 |"),
        ("protamp", "| Culprit | tmrrt | 1000-1001 | 2/2 | TIMES | 7.00 | 2.00 | 22% |"),
        ("planet", "| planet-paper | 1000-1001 | 0/2 | ≥ 15,000 | ≥ 15,000 | | | 304.6 |"),
    ],
)  # fmt: skip
def test_the_papers_figures_stand_beside_ours(tmp_path, name, row):
    times = "188 (125 to 250) | 188 (125 to 250)"
    assert row.replace("TIMES", times) in report(fill(name, tmp_path))


def test_an_unfinished_or_damaged_suite_is_reported_in_part_and_not_published(tmp_path, capsys):
    folder = fill("etamp", tmp_path / "runs", (1000,))
    (folder / "larger" / "runs.jsonl").write_text("{nope}\n")
    file = folder / "seven" / "runs.jsonl"
    file.write_text(file.read_text().partition("\n")[2])
    text = report(folder)
    for words in ("has 6 of its 7 runs", '"Larger tasks" is left out', "line 1", "| adaptive |"):
        assert words in text
    with pytest.raises(SystemExit):
        publish.main([str(folder), "--out", str(tmp_path)])
    assert "not complete" in capsys.readouterr().err
    for manifest in ("[", "[]", '{"version": 2}', '{"version": 1, "suite": 3}'):
        (folder / "suite.json").write_text(manifest)
        assert main(["report", str(folder)]) == 2
        assert "suite.json" in capsys.readouterr().err


def test_stored_runs_are_the_runs_and_a_page_keeps_its_comment(tmp_path):
    folder, page = fill("heuristic", tmp_path / "runs"), tmp_path / "heuristic.md"
    publish.main([str(folder), "--out", str(tmp_path)])
    (stored,), (made,) = publish.load(page.with_suffix(".json")).batches, read_study(folder).batches
    assert (stored.groups(), stored.geometry) == (made.groups(), "pybullet")

    commented = page.read_text("utf-8").replace(publish.END, f"It *holds*.\n\n{publish.END}")
    page.write_text(commented.replace("2/2", "1/2"), "utf-8")
    publish.main(["--out", str(tmp_path)])
    assert page.read_text("utf-8") == commented


def test_the_stored_sample_of_version_1_opens(tmp_path):
    publish.main(["--out", str(shutil.copytree(SAMPLE, tmp_path / "results"))])
    text = " ".join((tmp_path / "results" / "protamp.md").read_text("utf-8").split())
    assert "| Culprit | tmrrt | 1000-1001 | 1/2 | ≥ 5,250 (500 to 10,000) |" in text


@pytest.mark.parametrize("name", SUITES)
def test_a_committed_page_is_what_its_committed_runs_generate(name):
    page, stored = RESULTS / f"{name}.md", RESULTS / f"{name}.json"
    if not (page.exists() or stored.exists()):
        pytest.skip("no results of this suite are committed")
    assert page.read_text("utf-8") == publish.page(stored)
