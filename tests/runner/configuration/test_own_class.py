"""`loss=FILE.py:CLASS` and `layer=FILE.py:CLASS`."""

import sys
from pathlib import Path

import pytest

from inferopt.learning.options.build import require_own_code
from inferopt.problems import InputError
from inferopt.runner.configuration.config import from_yaml, resolve, to_yaml
from inferopt.runner.studies.search_space import search_ranges, spread_trials

from own_losses import TINY_GRID, write_loss
from support import as_json, figures, refusal, stored_runs, succeed, trainer_and_data

TINY = [*TINY_GRID, "model=linear"]


def test_a_wrapper_of_spo_plus_trains_as_it_does_and_is_not_needed_afterwards():
    ours = as_json("train", *TINY, "loss=spo_plus", "loss.alpha=3")
    theirs = as_json("train", *TINY, f"loss={write_loss()}:Wrapper", "loss.alpha=3")
    assert figures(theirs["metrics"]) == figures(ours["metrics"])
    Path("mine.py").unlink()
    Path("new.csv").write_text("x1,x2\n0.5,1")
    succeed("export", "latest", "model")
    assert (
        succeed("predict", "model", "new.csv").stdout
        == succeed("predict", ours["run_id"], "new.csv").stdout
    )


def test_a_layer_of_ones_own_gets_the_oracle_and_its_keys():
    own = [f"layer={write_loss()}:Through", "loss=mse", "layer.lam=3"]
    histories = []
    for lines in (own, ["layer=interpolation", "loss=mse", "layer.lam=3"]):
        trainer, data = trainer_and_data(*TINY, *lines)
        histories.append(list(map(figures, trainer.epochs(data))))
    assert histories[0] == histories[1]
    assert "needs the regularisation" in refusal("train", *TINY, own[0], "loss=fenchel_young")


@pytest.mark.slow
def test_workers_get_the_class_and_a_changed_file_has_its_runs_done_again():
    command = ["sweep", *TINY, f"loss={write_loss()}:Wrapper", "launcher.workers=1"]
    first, again = (as_json(*command)["runs"][0] for _ in range(2))
    write_loss(("alpha=2.0", "alpha=2.0, more=0"), ("(oracle, alpha)", "(oracle, 2 * alpha)"))
    changed = as_json(*command)["runs"][0]
    assert first["run_id"] == again["run_id"] != changed["run_id"]
    assert len({run.data.params.get("loss._source_") for run in stored_runs()} - {None}) == 2


def test_the_config_carries_the_source_as_text_and_is_not_trusted_unasked():
    write_loss(("import torch", "import torch  # ${oc.env:HOME} é \\${x}"))
    config = from_yaml(to_yaml(resolve([*TINY, "loss=mine.py:Wrapper"])))
    assert config["loss"]["_source_"] == Path("mine.py").read_text("utf-8")
    disguised = config["loss"] | {"_target_": "inferopt.layers.SPOPlusLoss"}
    for node in (config["loss"], disguised):
        with pytest.raises(InputError, match="--trust-code"):
            require_own_code(node, object)


def test_tuning_searches_what_the_class_declares_beside_the_same_learning_rates():
    write_loss(
        ('{"alpha": (1.0, 8.0)}', '{"alpha": (3.0, 5.0), "count": (1, 9)}'),
        ("alpha=2.0", "alpha=2.0, count=2"),
    )

    def trials(line, fixed=()):
        return spread_trials(search_ranges(resolve([*TINY, line]), fixed, None), 6)

    own, plain = trials("loss=mine.py:Wrapper"), trials("loss=two_stage")
    assert own[0] == ["trainer.lr=0.01", "loss.alpha=2.0", "loss.count=2"]
    assert [lines[:1] for lines in own] == plain
    assert len({lines[0] for lines in plain}) == 6
    for _, alpha, count in own:
        assert 2 <= float(alpha.partition("=")[2]) <= 5
        assert int(count.partition("=")[2]) in range(1, 10)
    assert trials("loss=two_stage", ["trainer.lr"]) == [[]]
    assert len({lines[1] for lines in trials("loss=spo_plus")}) > 3


def test_a_cost_only_loss_sees_no_label_neither_directly_nor_through_the_pool():
    def trained(spoil):
        trainer, data = trainer_and_data(
            *TINY, f"loss={write_loss()}:ByCost", "trainer.solve_ratio=0.3"
        )
        for sample in data["train"] if spoil else ():
            sample.y_true[:], sample.theta_true[:] = 7, 7
        return [metrics.get("loss") for metrics in trainer.epochs(data)]

    assert trained(spoil=True) == trained(spoil=False)
    lines = *TINY, "loss=mine.py:Wrapper", "trainer.solve_ratio=0"
    trainer, data = trainer_and_data(*lines)
    next(trainer.epochs(data))
    assert trainer.cache.state_dict()


RETURN = "return self.spo(theta, theta_true, y_true)"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((RETURN, "return (theta - theta_true).square().sum(1)"), "returned the shape (3,)"),
        ((RETURN, "return 1.0"), "must return a tensor, and returned a float"),
        ((RETURN, "return theta.detach().sum()"), "has no gradient in θ"),
        ((RETURN, "return theta @ y_true"), "mine.py, line 15: mat1 and mat2"),
        ((RETURN, "return torch.nn.functional.mse_loss(theta, y_true[:, :1])"), "a target size"),
        (("theta_true, y_true):", "theta_true, solution):"), "asks for 'solution'"),
        (("alpha=2.0", "alpha"), "loss.alpha has no default"),
        (("SPOPlusLoss(oracle, alpha)", "missing"), "mine.py, line 12: name 'missing'"),
        (("import torch", "import torch("), "mine.py, line 1: invalid syntax"),
        (("import torch", "import no_such_module"), "line 1: No module named"),
        (("class Wrapper(torch.nn.Module)", "class Wrapper"), "subclass of torch.nn.Module"),
        (("class Wrapper", "class Wrapped"), "Did you mean Wrapped"),
        (('"alpha": (1.0', '"alfa": (1.0'), "Wrapper.search: unknown argument 'alfa'"),
        (("(1.0, 8.0)", "(0, 8)"), "two ends above 0"),
    ],
)
def test_a_faulty_loss_is_refused_before_any_run(change, message):
    assert message in refusal("train", *TINY, f"loss={write_loss(change)}:Wrapper")
    assert not Path("mlflow.db").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("loss=other.py:Wrapper", "other.py does not exist"),
        ("loss=mine.py", "name a class too, as in mine.py:Wrapper"),
        ("loss=mine.py:Wrapper loss.alfa=1", "Did you mean loss.alpha"),
        ("loss=mine.py:Wrapper problem=spanning_tree", "needs the true objective"),
        ("loss=mine.py:Wrapper layer=imle", "has no argument 'layer'"),
        ("loss=mse layer=mine.py:Wrapper", "forward(self, theta, instances=None)"),
    ],
)
def test_a_wrong_choice_is_refused_with_its_cause(line, message):
    write_loss(("theta_true, y_true):", "theta_true, y_true, more=0):"))
    assert message in refusal("train", "problem=grid_path", *line.split())


def test_a_file_in_another_folder_may_import_its_neighbours(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my code").mkdir()
    Path("my code/settings_beside.py").write_text("ALPHA = 5.0")
    file = write_loss(
        ("import torch", "import torch, settings_beside"), ("=2.0", "=settings_beside.ALPHA")
    )
    Path("my code/l.py").write_text(Path(file).read_text("utf-8"), "utf-8-sig")
    assert resolve([*TINY, "loss='my code/l.py:Wrapper'"])["loss"]["alpha"] == 5
