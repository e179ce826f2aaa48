import re
import subprocess
import sys

import numpy as np
import pytest

from inferopt.problems.stochastic_program.example import write_example

from support import COMMAND, ROOT, as_json, refusal, succeed

PAIRING = ["--config-dir", ROOT / "examples" / "pairing", "problem=pairing", "problem.days=12"]
OWN = """
import numpy as np
from inferopt.problems import CustomProblem
from inferopt.problems import Example

class Pick(CustomProblem):
    def oracle(self, theta, example):
        return np.arange(len(theta)) == np.where(example.data["open"], theta, -np.inf).argmax()

    def dataset(self, split):
        rng = np.random.default_rng(len(split))
        for size in rng.integers(4, 9, 30):
            features = rng.normal(size=(size, 2))
            data = {"open": np.arange(size) > 0, "price": 9 - features[:, 0]}
            best = np.arange(size) == 1 + data["price"][1:].argmin()
            yield Example(features, data=data, ANSWER)
"""


@pytest.mark.slow
def test_the_plain_pytorch_example_learns():
    script = ROOT / "examples" / "plain_pytorch.py"
    printed = subprocess.run([sys.executable, script], check=True, capture_output=True, text=True)
    assert int(re.search(r"(\d+)%", printed.stdout)[1]) >= 90


@pytest.mark.parametrize(
    ("example", "names"),
    [("bakery", ["days.csv", "tomorrow.csv"]), ("deliveries", ["history.csv", "open.csv"])],
)
def test_an_examples_tables_are_what_its_script_writes(tmp_path, example, names):
    folder = ROOT / "examples" / example
    subprocess.run([sys.executable, folder / "generate.py", tmp_path], check=True)
    for name in names:
        assert (tmp_path / name).read_text() == (folder / name).read_text()


def test_the_canteens_files_are_the_generated_ones(tmp_path):
    write_example(tmp_path)
    for name in ("canteen.lp", "days.csv", "tomorrow.csv"):
        assert (tmp_path / name).read_text() == (ROOT / "examples" / "canteen" / name).read_text()


def test_every_command_works_on_the_pairing_example(tmp_path):
    report = as_json(
        "train", *PAIRING, "trainer.epochs=10", "trainer.batch_size=1", "trainer.test_every=0"
    )
    assert report["choices"]["loss"] == "spo_plus"
    assert report["metrics"]["test_gap_pct"] < report["baselines"]["least_squares"]["test_gap_pct"]
    succeed("export", "latest", "saved")
    np.save("features.npy", np.random.default_rng(0).uniform(-1, 1, (2, 45, 3)))
    assert "pairing.Pairing" in refusal("predict", "saved", "features.npy")
    # A new process, which has to find the example's code by itself.
    command = [*COMMAND, "predict", "saved", "features.npy", "--trust-code"]
    rows = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    assert (len(rows), sum(row.endswith(",1") for row in rows)) == (1 + 2 * 45, 2 * 5)
    again = as_json("evaluate", "saved", "--trust-code")
    assert again["metrics"]["test_gap_pct"] == report["metrics"]["test_gap_pct"]
    np.save("benefits.npy", np.ones(45))
    assert as_json("solve", "benefits.npy", *PAIRING)["cost"] == -5
    assert "shaped like (45, 3)" in refusal("predict", "saved", "benefits.npy", "--trust-code")
    assert len(as_json("sweep", *PAIRING, "trainer.epochs=1", "loss=two_stage")["runs"]) == 1


@pytest.mark.parametrize(
    ("targets", "answer", "loss"),
    [
        ("y_true", "solution=best", "fenchel_young"),
        ("", "reference=data['price'][1:].min()", "expected_cost"),
    ],
)
def test_solutions_alone_or_a_cost_alone_are_enough(tmp_path, targets, answer, loss):
    cost = "" if targets else "\n    def cost(self, y, example): return y @ example.data['price']"
    (tmp_path / f"pick_{loss}.py").write_text(OWN.replace("ANSWER", answer) + cost)
    (tmp_path / "problem").mkdir()
    config = f"_target_: pick_{loss}.Pick\nmeta: {{targets: [{targets}]}}"
    (tmp_path / "problem" / "pick.yaml").write_text(config)
    quick = ["trainer.epochs=4", "trainer.batch_size=2", "trainer.lr=0.1"]
    report = as_json("train", "--config-dir", tmp_path, "problem=pick", *quick)
    assert report["choices"]["loss"] == loss
    assert report["metrics"]["test_optimal_pct"] >= 80
