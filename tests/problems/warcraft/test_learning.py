import contextlib

import pytest

from inferopt.runner.runs import store

from support import REAL_MAPS, as_json, needs_real_maps, succeed


@pytest.fixture(scope="module")
def default_run(tmp_path_factory):
    """The report of `make run`, and its exported model."""
    folder = tmp_path_factory.mktemp("default_run")
    with contextlib.chdir(folder):
        report = as_json(
            "train", "problem=warcraft", "layer=perturbed_mult", "trainer.test_every=0"
        )
        succeed("export", "latest", "model")
    return report, folder / "model"


@pytest.mark.slow
def test_the_default_run_learns_generated_maps(default_run):
    report, _ = default_run
    assert report["metrics"]["test_gap_pct"] < report["baselines"]["nearest_colour"]["test_gap_pct"]
    assert report["baselines"]["uniform_costs"]["test_gap_pct"] > 40


@needs_real_maps
@pytest.mark.slow
def test_the_default_run_carries_over_to_real_maps(default_run):
    real = as_json("evaluate", default_run[1], f"problem.data.path={REAL_MAPS}")["metrics"]
    assert (6 * real["train_gap_pct"] + real["val_gap_pct"] + 2 * real["test_gap_pct"]) / 9 <= 20


@needs_real_maps
@pytest.mark.slow
def test_real_maps_are_fitted():
    report = as_json("train", f"problem.data.path={REAL_MAPS}")
    # The one validation map may keep an early epoch, so this looks at the last one trained.
    curve = store.connect().get_metric_history(report["run_id"], "train_gap_pct")
    *_, last_epoch, _kept = sorted(curve, key=lambda point: point.step)
    assert last_epoch.value < 1
    assert [report["data"][key] for key in ("kind", "n_train", "n_val")] == ["files", 6, 1]
