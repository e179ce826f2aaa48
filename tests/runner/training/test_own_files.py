"""A researcher's network and problem, each as `FILE.py:CLASS`."""

import os
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import torch
from torch import nn

from inferopt import DecisionModel
from inferopt.problems import CustomProblem, Example, GridPath, Problem, Sample

from dispatch_data import TINY_DISPATCH
from planning_data import PRICES, write, write_prices
from support import (
    TINY_TIMETABLES,
    TINY_WARCRAFT,
    as_json,
    curves,
    figures,
    interrupted,
    invoke,
    one_hot_argmax,
    refusal,
    slow_if,
    stored_runs,
    succeed,
)
from two_stage_data import QUICK, write_days

TASK = """
import numpy as np
from torch import nn

import helper
from inferopt.problems import CustomProblem, Example


class Task(CustomProblem):
    def __init__(self, days=24, known="objective"):
        self.days, self.known = days, known

    def oracle(self, theta):
        return np.eye(len(theta))[theta.argmax()]

    def dataset(self, split):
        features = np.random.default_rng(len(split)).normal(size=(self.days, 3))
        worths = 4 + np.abs(features @ np.arange(15).reshape(3, 5) % 4 - 1)
        answers = worths if self.known == "objective" else map(self.oracle, worths)
        return [Example(x, **{self.known: y}) for x, y in zip(features, answers)]


class Net(nn.Module):
    search = {"width": (2, 32)}

    def __init__(self, in_features, out_features, width=8):
        super().__init__()
        hidden = nn.Linear(in_features, width), nn.ReLU(), nn.Dropout(0.1)
        self.layers = nn.Sequential(*hidden, nn.Linear(width, out_features))

    def forward(self, features):
        assert features.dim() == 2
        return helper.SCALE * self.layers(features)


class Rows(nn.Linear):
    def __init__(self, in_features):
        super().__init__(in_features, 1)

    def forward(self, features):
        assert features.dim() == 3
        return super().forward(features)[..., 0]


class Pixels(nn.Conv2d):
    def __init__(self, in_features):
        super().__init__(in_features, 1, 8, stride=8)

    def forward(self, images):
        assert 0 < images.max() <= 1
        return super().forward(images.permute(0, 3, 1, 2))[:, 0]


class Unsqueezed(nn.Linear):
    def __init__(self, in_features):
        super().__init__(in_features, 1)
"""
OWN = ["problem=work/task.py:Task", "model=work/task.py:Net", "trainer.epochs=3"]
GRID = ["problem=grid_path", "problem.size=[3,3]", "problem.data.n_train=16"]
GRID += ["problem.data.n_val=8", "problem.data.n_test=8"]
SIZES = [f"problem.data.n_{split}=3" for split in ("train", "val", "test")]


@pytest.fixture(autouse=True)
def _files():
    write("work/task.py", TASK)
    write("work/helper.py", "SCALE = 1.0\n")


def edit(name, old, new):
    file = Path(name)
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, (later := file.stat().st_mtime + 5, later))


@pytest.mark.parametrize(
    ("network", "lines", "prepare"),
    [
        ("Net", GRID, None),
        ("Net", PRICES, write_prices),
        ("Net", QUICK, write_days),
        ("Pixels", TINY_WARCRAFT, None),
        ("Rows", TINY_TIMETABLES, None),
        ("Rows", ["problem=machine_scheduling", "problem.data.sizes=[8,9]", *SIZES], None),
        slow_if(True, "Rows", ["problem=spanning_tree", "problem.data.widths=3", *SIZES], None),
        slow_if(True, "Rows", TINY_DISPATCH, None),
    ],
    ids=["suite", "prices", "demand", "warcraft", "vehicles", "machine", "tree", "dispatch"],
)
def test_a_network_trains_on_any_problem_and_is_exported(network, lines, prepare):
    if prepare:
        prepare()
    run = as_json("train", *lines, f"model=work/task.py:{network}", "trainer.epochs=2")
    assert run["verdict"]["start"] is None
    succeed("export", "latest", "saved")
    assert "--trust-code" in refusal("evaluate", "saved")
    again = as_json("evaluate", "saved", "--trust-code")
    assert again["metrics"]["test_cost"] == pytest.approx(run["metrics"]["test_cost"])


def test_a_wrong_shape_is_told_with_both_shapes_before_any_run():
    write_prices()
    message = refusal("train", *PRICES, "model=work/task.py:Unsqueezed")
    assert "shape (3, 2) for features of the shape (3, 1), and returned (3, 1)" in message
    assert not Path("mlflow.db").exists()


def test_a_network_gets_whole_batches_where_examples_have_one_size():
    sizes = set()

    class Counting(nn.Linear):
        def forward(self, features):
            sizes.add(tuple(features.shape[:-1]))
            return super().forward(features)[..., 0]

    DecisionModel(Items([4]), Counting(2, 1), epochs=1, batch_size=20).fit()
    assert (20, 4) in sizes
    sizes.clear()
    DecisionModel(Items([4, 5]), Counting(2, 1), epochs=1, batch_size=20).fit()
    assert sizes == {(1, 4), (1, 5)}


@pytest.mark.parametrize(
    ("known", "loss"), [("objective", "spo_plus"), ("solution", "fenchel_young")]
)
def test_the_loss_follows_from_the_examples_and_arguments_are_keys(known, loss):
    run = as_json("train", OWN[0], f"problem.known={known}", "problem.days=9", "trainer.epochs=1")
    assert (run["choices"]["loss"], run["data"]["n_test"]) == (loss, 9)
    assert list(run["baselines"]) == (["ridge", "link", "trees"] if known == "objective" else [])
    assert [path.name for path in Path("mlruns").iterdir()] == ["Task"]
    assert "fenchel_young" in succeed("list", OWN[0]).stdout
    assert "Did you mean problem.days" in refusal("train", OWN[0], "problem.day=3")


class Items(CustomProblem):
    """Take the best item. Its worth is a step in a feature, which only trees can follow."""

    def __init__(self, sizes, test_shift=0):
        self.sizes, self.test_shift = sizes, test_shift

    def oracle(self, theta):
        return one_hot_argmax(theta)

    def dataset(self, split):
        rng = np.random.default_rng(len(split))
        rows = [rng.uniform(-1, 1, (self.sizes[k % len(self.sizes)], 2)) for k in range(60)]
        shift = self.test_shift * (split == "test")
        return [Example(x, 1 + 9 * (np.abs(x[:, 0] + shift) < 0.3)) for x in rows]


@pytest.mark.parametrize("sizes", [[4], [3, 6]])
def test_the_tuned_regressions_are_a_rival_that_may_win_and_then_decides(sizes):
    model = DecisionModel(Items(sizes), epochs=2).fit()
    gaps = model.report_.table.test_total_gap_pct
    assert gaps["trees"] < 5 < 20 < min(gaps["ridge"], gaps["model"])
    assert (model.method_, model.report_.verdict["outcome"]) == ("trees", "worse")
    model.save("saved")
    with mock.patch.object(Items, "dataset", None):
        loaded = DecisionModel.load("saved", problem=Items(sizes))
        features = np.array([[0.9, 0], [0.0, 0], [-0.8, 0], [0.7, 0]])
        assert loaded.predict(features).value.tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize("sizes", [[4], [3, 6]])
def test_the_regressions_never_see_the_test(sizes):
    first, second = (
        DecisionModel(Items(sizes, shift), epochs=1).fit().stored_.regressions for shift in (0, 0.5)
    )
    assert first["predictors"]
    assert first == second


def test_a_plain_problem_with_baselines_of_its_own_gets_them_too():
    class Plain(Problem):
        def oracle(self, theta):
            return one_hot_argmax(theta)

        def load(self, split):
            examples = Items([4]).dataset(split)
            return [Sample(one, -one.objective.max(), None, one.objective) for one in examples]

        def cost(self, decision, instance):
            return -float(decision @ instance.objective)

        def feature_count(self):
            return 2

        def baselines(self):
            return {"first": lambda instance: np.eye(4)[0]}

    report = DecisionModel(Plain(), "linear", epochs=1).fit().report_
    assert list(report.baselines) == ["first", "ridge", "link", "trees"]


def test_an_export_holds_the_modules_that_its_file_imports(tmp_path, monkeypatch):
    succeed("train", *OWN)
    np.save("features.npy", np.random.default_rng(0).normal(size=(20, 3)))
    deciding = [tmp_path / "features.npy", "--trust-code", "--method", "model"]
    plan = succeed("predict", "latest", *deciding).stdout
    assert "those that they import" in succeed("export", "latest", "saved").stdout
    edit("work/helper.py", "1.0", "-1.0")
    assert succeed("predict", "latest", *deciding).stdout == plan
    shutil.rmtree("work")
    monkeypatch.chdir("mlruns")
    assert succeed("predict", "../saved", *deciding).stdout == plan


def test_an_untrusted_models_problem_is_not_run_to_check_an_oracle():
    succeed("train", *OWN)
    edit("work/task.py", "import helper", "import helper; open('ran', 'w')")
    assert "--trust-code" in refusal("evaluate", "latest", "oracle=own")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("name", "old", "new"), [("work/task.py", "4 + ", "5 + "), ("work/helper.py", "1.0", "2.0")]
)
def test_an_edit_makes_the_runs_again(name, old, new):
    def run():
        [found] = as_json("sweep", *OWN, "seed=range(1)")["runs"]
        return found["run_id"], found["metrics"]["train_cost"], found["metrics"]["best_epoch"]

    first = run()
    assert run() == first
    edit(name, old, new)
    assert run()[0] != first[0]


def test_a_run_resumes_with_both_files_as_they_were():
    whole = as_json("train", *OWN)
    interrupted(*OWN)
    edit("work/task.py", "4 + ", "5 + ")
    assert "--trust-code" in refusal("resume")
    assert figures(as_json("resume", "--trust-code")["metrics"]) == figures(whole["metrics"])


def test_a_networks_ranges_are_searched():
    best = as_json("tune", *OWN, "--trials", "2")["best"]
    assert {line.split("=")[0] for line in best["overrides"]} == {
        "loss.alpha",
        "model.width",
        "trainer.lr",
    }


@pytest.mark.parametrize(
    ("name", "old", "new", "line"),
    [
        ("work/task.py", "theta.argmax()", "theta.argmx()", 14),
        ("work/task.py", "self.days, 3)", "self.dys, 3)", 17),
        ("work/task.py", "assert features.dim() == 2", "assert not self.training", 32),
        ("work/task.py", "def oracle(self, theta):", "def oracle(self, theta)", 13),
        ("work/helper.py", "1.0", "1 / 0", 1),
    ],
)
def test_an_error_shows_the_users_line_and_no_frame_of_ours(name, old, new, line):
    edit(name, old, new)
    result = invoke("train", *OWN)
    message = result.stderr
    assert result.exit_code == 2
    assert f"{name}, line {line}: " in message
    assert new in message.splitlines()[-1]
    assert "Traceback" not in message


def test_a_failed_run_of_a_sweep_shows_the_users_line_too():
    edit("work/task.py", "assert features.dim() == 2", "assert not self.training")
    result = invoke("sweep", *OWN, "seed=range(1)")
    assert "work/task.py, line 32: " in result.stdout


def test_a_benchmark_crosses_problems_losses_and_networks():
    lines = ["problem=work/task.py:Task,grid_path", *GRID[1:], "loss=spo_plus,two_stage"]
    lines += ["model=linear,work/task.py:Net", "trainer.epochs=1", "--seeds=1", "--trials=1"]
    rows = as_json("benchmark", *lines)["rows"]
    methods = [f"{loss} {net}" for loss in ("spo_plus", "two_stage") for net in ("linear", "Net")]
    for problem in ("Task", "grid_path"):
        found = {row["method"]: row for row in rows if row["problem"] == problem}
        assert [name for name, row in found.items() if row["kind"] == "model"] == methods
        assert found["trees"]["kind"] == "baseline"
        assert found["spo_plus Net"]["settings"]["model.width"] == 8
    runs = [run.data.params for run in stored_runs() if "model" in run.data.params]
    assert {params["model"] for params in runs} == {"linear", "work/task.py:Net"}


def test_a_benchmarks_networks_get_the_same_steps_and_their_own_learning_rates():
    as_json("benchmark", *GRID, "model=link,mlp", "--seeds=1", "--trials=1")
    runs = {
        r.data.params["model"]: r.data.params for r in stored_runs() if "model" in r.data.params
    }
    assert runs["link"]["trainer.epochs"] == runs["mlp"]["trainer.epochs"]
    assert (runs["link"]["trainer.lr"], runs["mlp"]["trainer.lr"]) == ("0.001", "0.01")


def test_patience_ends_a_run_after_so_many_validations_with_no_gain():
    problem = GridPath({"n_train": 32, "n_val": 16, "n_test": 4}, size=(3, 3))
    keys = {"epochs": 30, "lr": 0.1, "validate_every": 2}
    whole = DecisionModel(problem, "linear", **keys).fit().history_.val_total_gap_pct.dropna()
    has_gained = whole < whole.cummin().shift(fill_value=np.inf) - 1e-9
    expected = (~has_gained).rolling(3).sum().eq(3).idxmax()
    assert 6 <= expected < 30
    assert DecisionModel(problem, "linear", patience=3, **keys).fit().history_.index[-1] == expected
    assert "needs validation" in refusal(
        "train", *GRID, "trainer.patience=2", "problem.data.n_val=0"
    )


@pytest.mark.parametrize("name", ["RMSprop,momentum:0.5", "NAdam", "Adafactor", "LBFGS,max_iter:3"])
def test_any_optimiser_of_torch_trains_and_resumes(name):
    lines = [*GRID, "model=mlp", "loss=two_stage", "trainer.epochs=3", "trainer.batch_size=4"]
    own = [*lines, f"trainer.optimizer={{_target_:torch.optim.{name}}}"]
    whole = as_json("train", *own)
    interrupted(*own, at=3)
    resumed = as_json("resume")
    assert losses(resumed) == losses(whole) != losses(as_json("train", *lines))
    assert len(as_json("compare")["groups"]) == 2


def losses(run):
    return [value for key, _, value in curves(run["run_id"]) if key == "loss"]


def test_an_optimiser_may_be_a_class_and_a_stored_one_must_be_torchs():
    problem = GridPath({"n_train": 8, "n_val": 4, "n_test": 4}, size=(3, 3))
    model = DecisionModel(problem, epochs=1, optimizer=torch.optim.RMSprop).fit()
    assert type(model.training_.trainer.optimizer) is torch.optim.RMSprop
    write("mine/steps.py", "import torch\nclass Steps(torch.optim.SGD): ...\n")
    interrupted(*GRID, "--config-dir", "mine", "trainer.optimizer={_target_:steps.Steps}")
    assert "outside inferopt: steps.Steps" in refusal("resume")
