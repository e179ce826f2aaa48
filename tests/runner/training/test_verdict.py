import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from inferopt.learning.scoring.report import Report
from inferopt.learning.scoring.verdict import judge, paired_verdict
from inferopt.learning.scoring.verdict_text import verdict_sentence
from inferopt.problems import Problem
from inferopt.problems.modelling.gaps import count_near_zero

from support import ROOT, TINY_WARCRAFT, as_json, refusal, stored_runs, succeed, trainer_and_data

TRAIN = ["train", "problem=linear_program", "problem.model_file=model.lp"]
TRAIN += ["problem.data.path=days.csv", "trainer.epochs=1", "trainer.min_steps=1"]


def scores_of(**methods):
    """Each method's costs by split, against references of 100."""
    rows = [
        {"method": method, "split": split, "cost": float(cost), "reference": 100.0}
        for method, splits in methods.items()
        for split, costs in splits.items()
        for cost in costs
    ]
    return pd.DataFrame(rows)


def against(model, rule, references, in_time_order=False):
    measure = "test_total_gap_pct" if count_near_zero(references) else "test_gap_pct"
    verdict = paired_verdict(model, rule, references, measure, in_time_order)
    return verdict | {"baseline": "rule", "baseline_chosen_on": "val"}


def save(table):
    Path("model.lp").write_text("Maximize\n a + b\nSubject To\n one: a + b = 1\nEnd")
    table.to_csv("days.csv", index=False)


@pytest.mark.parametrize("near_zero", [False, True], ids=["mean gap", "total gap"])
def test_equal_methods_tie_95_times_in_100(near_zero):
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(2000):
        references = rng.uniform(50, 150, 40)
        references[0] *= 1e-4 if near_zero else 1
        difficulty = rng.exponential(5, 40)
        verdict = against(*(references + difficulty * rng.exponential(1, (2, 40))), references)
        outcomes.append(verdict["outcome"])
    assert ("total" in verdict["measure"]) == near_zero
    assert outcomes.count("tie") / 2000 == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(("lead", "outcome"), [(1, "better"), (-1, "worse"), (0, "tie")])
def test_the_interval_is_that_of_a_paired_t_test(lead, outcome):
    rng = np.random.default_rng(1)
    model = 110 + rng.exponential(30, 25)
    rule = model + lead + rng.normal(size=25)
    verdict = against(model, rule, [100] * 25)
    assert verdict["interval"] == pytest.approx(stats.ttest_rel(rule, model).confidence_interval())
    assert verdict["outcome"] == outcome


@pytest.mark.parametrize("count", [10, 40, 200])
@pytest.mark.parametrize("correlation", [0, 0.3, 0.5])
def test_equal_methods_tie_on_days_that_are_alike(count, correlation):
    noise = np.random.default_rng(0).normal(size=(1000, 30 + count))
    series = signal.lfilter([1], [1, -correlation], noise)[:, 30:]
    same = np.full(count, 120.0)
    outcomes = [against(same, same + leads, [100] * count, True)["outcome"] for leads in series]
    assert 920 <= outcomes.count("tie") <= 985


@pytest.mark.parametrize("near_zero", [False, True], ids=["mean gap", "total gap"])
@pytest.mark.parametrize(("lead", "outcome"), [(2, "better"), (-2, "worse")])
def test_a_true_lead_is_found_with_its_sign_and_size(near_zero, lead, outcome):
    references = np.full(40, 100.0)
    references[0] *= 1e-4 if near_zero else 1
    leads = lead + np.random.default_rng(0).normal(size=40)
    verdict = against(references + 9, references + 9 + leads, references, in_time_order=True)
    assert verdict["outcome"] == outcome
    assert verdict["difference_pct"] == pytest.approx(100 * leads.sum() / references.sum())


def sentence(verdict, **facts):
    report = Report("run", {}, {"rule": {}}, {"n_test": 9}, {}, verdict | facts)
    return verdict_sentence(report, "run")


def test_the_sentence_says_what_it_covers_and_when_it_cannot_tell():
    model, rule = np.full(8, 101.0), 110 + np.arange(8) % 2
    text = sentence(against(model, rule, [100] * 8, in_time_order=True))
    assert "better than rule" in text
    assert "8 instances, allowing for their correlation in time; it covers one seed" in text
    few = against(model[:5], rule[:5], [100] * 5)
    assert few["outcome"] == "tie"
    assert "too few test instances" in sentence(few)
    assert "95%" not in sentence(few)
    drift = against(model + 9, 106.0 + np.arange(8), [100] * 8, in_time_order=True)
    assert "too few test instances" in sentence(drift)
    same = against(model, model, [100] * 8)
    assert "cost the same on all 8" in sentence(same)


def test_a_model_that_no_epoch_improves_is_said_to_be_its_start():
    heat = np.random.default_rng(0).uniform(-2, 2, 60)
    save(pd.DataFrame({"heat": heat, "a": 5 + heat, "b": 5.0}))
    trained = succeed(*TRAIN, "loss=mse", "trainer.lr=1000").stdout
    for output in (trained, succeed("evaluate", "latest").stdout):
        assert "the model is simply its start, the baseline ridge" in output
        assert "0.00 to 0.00" not in output
    verdict = as_json(*TRAIN)["verdict"]
    assert (verdict["is_start"], verdict["in_time_order"]) == (False, True)


def test_the_epoch_is_kept_by_validation_whatever_the_test_says(monkeypatch):
    trainer, data = trainer_and_data(*TINY_WARCRAFT)
    gaps = iter([(9, 9, 9), (8, 1, 8), (1, 5, 1), (2, 6, 2)])
    keys = ("train_gap_pct", "val_gap_pct", "test_gap_pct")
    monkeypatch.setattr(
        "inferopt.learning.training.trainer.score_model",
        lambda *_: (None, dict(zip(keys, next(gaps), strict=True))),
    )
    list(trainer.epochs(data))
    assert trainer.best_epoch == 1


def test_training_steps_see_the_training_instances_alone():
    trainer, data = trainer_and_data(*TINY_WARCRAFT)
    stepped_on, problem = set(), trainer.pipeline.problem
    problem.augment = lambda sample, rng: stepped_on.add(id(sample)) or sample
    list(trainer.epochs(data))
    assert stepped_on == set(map(id, data["train"]))


def test_the_rival_is_the_baseline_that_is_best_in_validation():
    good, bad = [101, 102], [108, 109]
    rules = {"lucky": {"val": bad, "test": good}, "chosen": {"val": good, "test": bad}}
    scores = scores_of(model={"test": good}, **rules)
    assert judge(Problem(), scores, 3)["baseline"] == "chosen"
    untuned = scores[scores.split == "test"]
    assert judge(Problem(), untuned, 3, stored_choice="chosen")["baseline"] == "chosen"
    assert judge(Problem(), untuned, 3)["baseline"] == "lucky"


def test_the_verdict_goes_by_the_total_gap_where_a_reference_is_near_zero():
    scores = scores_of(model={"test": [101] * 9}, rule={"test": [102] * 9})
    assert judge(Problem(), scores, 3)["measure"] == "test_gap_pct"
    scores.loc[[0, 9], "reference"] = 0.01
    assert judge(Problem(), scores, 3)["measure"] == "test_total_gap_pct"


def test_a_baseline_that_wins_is_named_logged_and_can_decide_from_an_export():
    heat = np.random.default_rng(0).uniform(-2, 2, 200)
    # No line follows this.
    save(pd.DataFrame({"heat": heat, "a": 1 + heat**2, "b": 2.3}))
    last_line = " ".join(
        succeed(*TRAIN, "problem.stack=false").stdout.partition("Verdict: ")[2].split()
    )
    assert last_line.startswith("the model is worse than trees")
    assert "predict decides with trees" in last_line
    [run] = stored_runs()
    verdict = as_json("evaluate", "latest")["verdict"]
    assert (run.data.tags["verdict"], run.data.tags["verdict.baseline"]) == ("worse", "trees")
    assert run.data.metrics["verdict/high_pct"] == pytest.approx(verdict["interval"][1])

    succeed("export", "latest", "saved")
    Path("days.csv").unlink()
    Path("new.csv").write_text("heat\n-1.9\n0\n1.9\n")
    plan = succeed("predict", "saved", "new.csv", "--baseline", "trees").stdout
    assert pd.read_csv(io.StringIO(plan))["solution:a"].tolist() == [1, 0, 1]
    assert "trees" in refusal("predict", "saved", "new.csv", "--baseline", "tree")


def test_an_optimum_near_zero_leaves_the_total_gap_whole_and_gets_a_note():
    table = pd.DataFrame({"split": np.repeat(["train", "val", "test"], 10), "a": 100.0, "b": 50.0})
    table.loc[[19, 29], ["a", "b"]] = -1, 0.01
    save(table)
    said = " ".join(succeed(*TRAIN, "problem.judged_by=mean").output.split())
    assert "go by the total gap. The epoch was kept by it." in said
    metrics = as_json("evaluate", "latest")["metrics"]
    assert metrics["test_gap_pct"] == pytest.approx(100 * 1.01 / 0.01 / 10)
    assert metrics["test_total_gap_pct"] == pytest.approx(100 * 1.01 / 900.01)


def test_a_model_of_the_first_release_decides_with_its_baseline():
    release = ROOT / "tests" / "released" / "v1"
    [jobs] = (release / "inputs").glob("jobs.*")
    model = release / "models" / "machine_scheduling"
    decided = as_json("predict", model, jobs, "--baseline", "spt")
    solved = as_json("solve", jobs, "problem=machine_scheduling", "--method", "spt")
    assert (decided["baseline"], decided["cost"]) == ("spt", solved["cost"])


def test_a_win_over_the_rival_of_validation_is_checked_against_the_best_on_the_test():
    noise = np.random.default_rng(0).normal(0, 1, (3, 40))
    model, lucky, strong = noise + np.array([[105], [110], [105]])
    rules = {"lucky": {"val": strong, "test": lucky}, "strong": {"val": lucky, "test": strong}}
    verdict = judge(Problem(), scores_of(model={"test": model}, **rules), 3)
    assert (verdict["outcome"], verdict["best_on_test"]["outcome"]) == ("better", "tie")
    first, second, _ = verdict_sentence(Report("", {}, rules, {}, {}, verdict), "run").splitlines()
    assert "better than lucky, the best baseline in validation" in first
    assert second.startswith("However, ")
    assert "not distinguishable from strong, the best baseline on this test data" in second
    alone = scores_of(model={"test": model}, lucky=rules["lucky"])
    assert "best_on_test" not in judge(Problem(), alone, 3)


def test_a_win_over_both_rivals_is_not_told_as_a_reservation():
    noise = np.random.default_rng(0).normal(0, 1, (3, 40))
    model, lucky, strong = noise + np.array([[101], [110], [105]])
    rules = {"lucky": {"val": strong, "test": lucky}, "strong": {"val": lucky, "test": strong}}
    report = Report(
        "", {}, rules, {}, {}, judge(Problem(), scores_of(model={"test": model}, **rules), 3)
    )
    second = verdict_sentence(report, "run").splitlines()[1]
    assert second.startswith("Likewise, the model is better than strong")


def test_caveats_stay_before_the_verdict_when_the_savings_go_last():
    verdict = against(np.full(8, 101.0), 110 + np.arange(8) % 2, [100] * 8)
    verdict |= {"is_start": True, "start": None, "status_quo": "rule", "savings": {}}
    report = Report("", {}, {"rule": {}}, {"n_test_seen": 3}, {}, verdict)
    lines = verdict_sentence(report, "run", savings_last=True).splitlines()
    openings = ["This is no fair test", "The model is simply its start", "Verdict", "predict"]
    openings.append("Saved over")
    assert all(map(str.startswith, lines, openings))
    assert len(lines) == len(openings)


def test_a_narrow_win_is_not_rounded_to_a_tie():
    verdict = against(np.full(8, 101.0), 110 + np.arange(8) % 2, [100] * 8)
    text = sentence(verdict, difference_pct=0.58, interval=[0.003, 1.157])
    assert "0.580 points lower (95% interval 0.003 to 1.157," in text


def test_a_narrow_saving_is_not_rounded_to_none():
    verdict = against(np.full(8, 101.0), 110 + np.arange(8) % 2, [100] * 8)
    saving = {"mean": 0.004, "total": 0.032, "interval": [0.001, 0.007]}
    text = sentence(verdict, status_quo="rule", savings={"model": saving})
    assert "model: 0.004 for each instance (95% interval 0.001 to 0.007)" in text


def test_prices_are_judged_by_the_money_that_they_earn():
    is_large = np.arange(60) % 6 == 0
    rng = np.random.default_rng(0)
    a, b = np.where(is_large, 10, 2) + rng.uniform(0, 0.1, 60), np.where(is_large, 40, 1)
    save(pd.DataFrame({"a": a, "b": b}))
    report = as_json(*TRAIN)
    assert report["verdict"]["measure"] == "test_total_gap_pct"
    assert as_json(*TRAIN, "problem.judged_by=mean")["verdict"]["measure"] == "test_gap_pct"


def test_warcraft_trains_in_float32_on_every_processor():
    assert as_json("train", "problem=warcraft", "--cfg")["trainer"]["precision"] == "float32"
