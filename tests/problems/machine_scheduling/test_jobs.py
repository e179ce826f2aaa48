"""Features, data sets and users' job files."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from inferopt.learning.options.build import build
from inferopt.problems import InputError
from inferopt.problems.machine_scheduling import Jobs, MachineScheduling
from inferopt.problems.machine_scheduling.features import (
    FEATURE_SETS,
    local_features,
    paper_features,
)
from inferopt.problems.machine_scheduling.generator import generate_jobs
from inferopt.runner.configuration.config import resolve

from support import as_json, assert_near, curves, refusal, stored_runs, succeed, trainer_and_data

PROBLEM = "problem=machine_scheduling"
TINY = [PROBLEM, "trainer.epochs=2", "problem.data.sizes=20"]
TINY += [f"problem.data.n_{split}=14" for split in ("train", "val", "test")]


def test_the_papers_features_on_a_case_worked_out_on_paper():
    # Job 0 is interrupted at 2 with 9 left, by a job of 3, and again at 6. They end at 15, 5, 7.
    r, p = np.array([1.0, 2, 6]), np.array([10.0, 3, 1])

    def share(values):
        return np.divide(values, np.sum(values))

    expected = [np.divide(ranks, 3) for ranks in ([3, 2, 1], [1, 2, 3], [3, 1, 2])]
    expected += [share(r / p), share(p / r)]
    expected += [values / total for total in (9, 14, 23) for values in (r, p, r + p)]
    expected += [[1, 0, 0]] * 3
    expected += [[0, 3, 6], share(r / [1, 4, 7]), [6, 3, 0], share(p / [7, 4, 1])]
    expected += [[1, 0, 0], np.divide([3, 1, 2], 3), [1, 0, 0], [0, 0, 1], [0, 0, 1], [1, 0, 0]]
    assert_near(paper_features(Jobs(r, p)), np.transpose(expected), 1e-6)
    assert (Jobs(r, p).preemptive.left[0], Jobs(r, p).preemptive.preemptor_duration[0]) == (9, 3)


def test_the_counts_of_earlier_jobs_equal_a_double_loop():
    jobs = generate_jobs(np.random.default_rng(0), 150, 0.3)
    ends = jobs.preemptive.completion
    counts = np.array(
        [
            [np.sum((ends < ends[job]) & (values < values[job])) for job in range(150)]
            for values in (jobs.processing, jobs.release, -jobs.processing, -jobs.release)
        ]
    ).T
    assert_near(paper_features(jobs)[:, -4:], counts / counts.sum(0), 1e-7)


@pytest.mark.parametrize("name", FEATURE_SETS)
@pytest.mark.parametrize("rows", [[(0, 0)], [(0, 2.5)], [(0, 1), (0, 1)], [(7, 0), (7, 0), (7, 3)]])
def test_features_are_finite_on_degenerate_jobs(name, rows):
    function, count = FEATURE_SETS[name]
    features = function(Jobs.sorted(*np.transpose(rows)))
    assert features.shape == (len(rows), count)
    assert np.isfinite(features).all()


def test_local_features_ignore_the_unit_and_origin_of_time():
    jobs = generate_jobs(np.random.default_rng(0), 80, 0.9)
    moved = Jobs(jobs.release * 60 + 1.7e9, jobs.processing * 60)
    assert_near(local_features(moved), local_features(jobs), 1e-6)


def test_the_papers_presets_have_its_sizes():
    problem = build("problem", resolve(["experiment=machine_fy_add"])["problem"])
    for split, sizes, each in (
        ("train", (50, 70, 90, 110), 105),
        ("test", range(50, 2551, 100), 70),
    ):
        drawn = [problem.generate(split, index) for index in range(problem.data.count(split))]
        assert Counter(map(len, drawn)) == dict.fromkeys(sizes, each)
    spreads = [jobs.release[-1] / (50.5 * 2550) for jobs in drawn[-7:]]
    assert_near(spreads, np.arange(1, 8) / 5, 0.01)
    assert (drawn[-1].processing.min(), drawn[-1].processing.max()) == (1, 100)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (
            "Job;Release;Processing\nlong;0;10,5\n007;0,5;0,25",
            ["1,007,0.5,0.75", "2,long,0.75,11.25"],
        ),
        ("b 0 2\na 0 2\n$x^ 0 1\n", ["1,$x^,0,1", "2,a,1,3", "3,b,3,5"]),
        ("job,release,processing\n=only,0.1,0.2", ["1,'=only,0.1,0.3"]),
    ],
)
def test_solve_and_predict_give_the_best_schedule_of_a_users_file(tmp_path, text, rows):
    (tmp_path / "jobs.txt").write_text(text)
    succeed("train", *TINY)
    for command in (["solve", "jobs.txt", PROBLEM], ["predict", "latest", "jobs.txt"]):
        printed = succeed(*command, "--plot", "gantt.png").stdout
        assert printed.splitlines() == ["position,job,start,completion", *rows]
        assert (tmp_path / "gantt.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,release,processing\na,-1,2", "row 2, column release: -1 is less than 0"),
        ("job,release,processing\na,1,", "row 2, column processing: the cell is empty"),
        ("a 1 2\nb 1", "row 2, column processing: the cell is empty"),
        ("a 1 2\n\na 3 4", "row 3, column job: the id 'a' is already used in row 1"),
    ],
)
def test_a_bad_job_file_gets_its_row_and_column(tmp_path, text, message):
    (tmp_path / "jobs.csv").write_text(text)
    assert message in refusal("solve", "jobs.csv", PROBLEM)


def test_the_default_pipeline_beats_spt_on_larger_instances_than_it_saw():
    more = ["problem.data.n_train=28", "trainer.epochs=4", "problem.data.test_sizes=[110,400]"]
    report = as_json("train", *TINY, *more)
    # The decoder alone beats spt, so only this line shows that the model has learned.
    (run,) = stored_runs()
    gaps = [value for key, _, value in curves(run.info.run_id) if key == "train_gap_pct"]
    assert min(gaps) < 0.8 * gaps[0]
    assert report["metrics"]["test_gap_pct"] < report["baselines"]["spt"]["test_gap_pct"]
    assert report["metrics"]["test_above_srpt_pct"] > 0
    assert "spt_decoded" in report["baselines"]


def test_the_papers_features_learn_an_order_with_no_decoder():
    plain = ["problem.decoder=none", "problem.features=paper", "problem.data.n_train=28"]
    trainer, data = trainer_and_data(*TINY, *plain, "trainer.epochs=4")
    untrained, *_, last = trainer.epochs(data)
    assert last["train_gap_pct"] < 0.75 * untrained["train_gap_pct"]


def test_validation_instances_may_have_sizes_of_their_own():
    problem = MachineScheduling({"sizes": 5}, "paper_scaled", val_sizes=[400])
    jobs = [problem.generate(split, 0) for split in ("train", "val", "test")]
    assert list(map(len, jobs)) == [5, 400, 5]
    assert "400 in the validation set" in problem.describe_generated()
    assert problem.features(jobs[1]).abs().mean(0).tolist() == pytest.approx([1] * 27, abs=1e-4)


def test_the_srpt_order_is_that_of_completion_with_interruptions():
    # The long job starts first, and is interrupted by each of the others.
    jobs = Jobs(np.array([0.0, 1, 4]), np.array([9.0, 2, 1]))
    assert MachineScheduling().baselines()["srpt"](jobs).tolist() == [1, 2, 0]


def test_published_weights_rank_the_raw_features_from_the_smallest_score():
    jobs = Jobs(np.array([0.0, 1, 4]), np.array([9.0, 2, 5]))
    # The first feature is the rank by processing time.
    Path("w.txt").write_text("\r\n".join(["1,5", "", *["0"] * 26]), encoding="utf-16")
    problem = MachineScheduling(weights_path="w.txt")
    assert problem.baselines()["parmentier_tkindt"](jobs).tolist() == [1, 2, 0]
    Path("w.txt").write_text("1\n2")
    with pytest.raises(InputError, match=r"has 2 numbers.* 27 numbers"):
        problem.baselines()
