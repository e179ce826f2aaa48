"""`compare` ranks runs as they chose their epochs, and shows what tells them apart."""

from types import SimpleNamespace

from inferopt.runner.reports.comparison import group
from inferopt.runner.reports.comparison_tables import FORMATS, as_csv


def run(params, **metrics):
    metrics = {"val_gap_pct": 1.0, "oracle_calls": 1, "train_seconds": 1} | metrics
    tags = {"data.description": "days", "gap_reference": "the optimum"}
    data = SimpleNamespace(params={"seed": "0"} | params, metrics=metrics, tags=tags)
    return SimpleNamespace(data=data, info=SimpleNamespace(run_id="id", start_time=0))


def test_runs_are_ranked_and_shown_by_the_gap_that_chose_their_epochs():
    gaps = {"a": (900, 2.5), "b": (40, 7.5)}
    runs = [
        run({"loss": name}, val_gap_pct=mean, val_total_gap_pct=total, val_near_zero=1)
        for name, (mean, total) in gaps.items()
    ]
    groups = group(runs)
    assert [one.label for one in groups] == ["loss=a", "loss=b"]
    assert "| 2.50† |" in FORMATS["markdown"](groups)
    assert "val_total_gap_pct" in as_csv(groups)
    for one in runs:
        del one.data.metrics["val_near_zero"]
    assert [one.label for one in group(runs)] == ["loss=b", "loss=a"]


def test_a_setting_that_one_row_alone_has_is_shown_if_it_was_changed():
    def labels(alpha):
        runs = [run({"loss": "spo_plus", "loss.alpha": alpha}), run({"loss": "mse"})]
        return {one.label for one in group(runs)}

    assert labels("1.5") == {"loss=spo_plus loss.alpha=1.5", "loss=mse"}
    assert labels("2.0") == {"loss=spo_plus", "loss=mse"}
