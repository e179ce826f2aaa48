"""`inferopt benchmark`: what is planned, what is run, and what is concluded."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from inferopt.learning.scoring.intervals import Lead, paired_lead
from inferopt.problems.linear_program.example import write_example
from inferopt.runner.reproduce.benchmark import rows, tables
from inferopt.runner.reproduce.benchmark.plan import Plan, plan
from inferopt.runner.reproduce.benchmark.spec import Benchmark
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.study import StudySpec

from own_losses import TINY_GRID, write_loss
from support import ROOT, TINY_WARCRAFT, as_json, invoke, refusal, stored_runs


def planned(*lines, seeds=2, trials=3, config_dir=None):
    return plan(Benchmark.from_overrides(lines, seeds, trials, config_dir))


def by_method(summary):
    return {row["method"]: row for row in summary["rows"]}


def results(row):
    return {key: value for key, value in row.items() if key not in ("method", "seconds")}


def test_from_a_users_file_to_the_table_and_back():
    losses = f"loss=spo_plus,{write_loss()}:Wrapper"
    command = ["benchmark", *TINY_GRID, "--seeds", 2, "--trials", 2]
    first = as_json(*command, losses)
    found = by_method(first)
    assert [row["kind"] for row in found.values()] == [*["model"] * 2, *["baseline"] * 3, "floor"]
    assert results(found["Wrapper"]) == results(found["spo_plus"])
    assert (first["trained"], found["Wrapper"]["trials"]) == (6, 2)
    assert ("Wrapper" in first["best"]["grid_path"]) == ("spo_plus" in first["best"]["grid_path"])

    # Settings go by the first seed's validation data, and no training sees a test instance.
    runs = [run.data for run in stored_runs() if run.data.params.get("loss") == "spo_plus"]
    trials = [run for run in runs if run.params["seed"] == "0"]
    best = min(trials, key=lambda run: run.metrics["val_total_gap_pct"])
    assert found["spo_plus"]["settings"]["trainer.lr"] == float(best.params["trainer.lr"])
    assert not any(key.startswith("test") for run in runs for key in run.metrics)

    # The second seed is an ordinary run on the next data.
    chosen = [f"{key}={value}" for key, value in found["spo_plus"]["settings"].items()]
    fair = "model=linear", "model.start=random", "seed=1", "problem.data.seed=43"
    alone = as_json("train", *TINY_GRID, *fair, *chosen)
    expected = {"spo_plus": alone["metrics"], "link": alone["baselines"]["link"]}
    for method, metrics in expected.items():
        assert found[method]["per_seed"][1] == pytest.approx(metrics["test_total_gap_pct"])
    assert found["floor"]["per_seed"][1] == pytest.approx(alone["metrics"]["test_floor_gap_pct"])

    baselines = [row for row in found.values() if row["kind"] == "baseline"]
    rival = min(baselines, key=lambda row: row["val_gap_pct"])
    interval = stats.ttest_rel(
        rival["per_seed"], found["Wrapper"]["per_seed"]
    ).confidence_interval()
    assert found["Wrapper"]["interval"] == pytest.approx(list(interval))
    with Path("study/table.csv").open() as file:
        written = {row["method"]: float(row["gap_pct"]) for row in csv.DictReader(file)}
    assert written == pytest.approx({method: row["gap_pct"] for method, row in found.items()})
    assert r"spo\_plus &" in Path("study/table.tex").read_text("utf-8")

    more = as_json(*command, f"{losses},two_stage")
    assert (more["trained"], by_method(more)["Wrapper"]) == (3, found["Wrapper"])
    again = as_json("reproduce", "study/study.yaml")
    assert again["trained"] == 9
    assert list(map(results, again["rows"])) == list(map(results, more["rows"]))
    write_loss(("(oracle, alpha)", "(oracle, 1.5 * alpha)"))
    assert as_json(*command, f"{losses},two_stage")["trained"] == 3


def test_two_copies_of_a_noisy_method_tie_and_a_failure_is_listed_beside_the_rest():
    write_loss(file="a.py")
    write_loss(("self.spo(theta,", "self.spo(theta if len(theta) == 3 else None,"), file="b.py")
    losses = "loss=a.py:ByCost,b.py:ByCost,b.py:Wrapper"
    result = invoke("benchmark", *TINY_GRID, losses, "--seeds", 2, "--trials", 1)
    assert result.exit_code == 1
    with Path("study/table.csv").open() as file:
        first, second, *_ = csv.DictReader(file)
    assert (first.pop("method"), second.pop("method")) == ("a.py:ByCost", "b.py:ByCost")
    assert first["per_seed"] == second["per_seed"]
    assert "Left out: Wrapper. It failed with seed=0" in result.stdout


def test_a_method_that_lost_trials_is_said_to_be_less_tuned():
    refusing = "super().__init__()", "super().__init__()\n        assert alpha < 3"  # of 2, 2 and 4
    losses = f"loss=spo_plus,{write_loss(refusing)}:Wrapper"
    found = by_method(as_json("benchmark", *TINY_GRID, losses, "--seeds", 1, "--trials", 3))
    assert (found["spo_plus"]["failed_trials"], found["Wrapper"]["failed_trials"]) == (0, 1)
    report = Path("study/report.md").read_text("utf-8")
    assert "Wrapper is less tuned: 1 of its 3 trials failed." in report
    assert report.count("less tuned") == 1


def test_every_method_has_the_same_data_network_and_steps_whatever_the_problem_tunes():
    losses = "loss=spo_plus,two_stage,cave,fenchel_young,expected_cost"
    data = [line for line in (*TINY_GRID, *TINY_WARCRAFT) if "n_" in line and "data" in line]
    for one in planned("problem=grid_path,warcraft", *data, losses):
        configs = [one.study.trainings(method)[1] for method in one.study.models]
        assert len(configs) == (5 if one.name == "grid_path" else 4)
        for section in ("problem", "model", "trainer", "seed"):
            assert all(config[section] == configs[0][section] for config in configs)
        assert {len(spec["trials"]) for spec in one.study.models.values()} == {3}
    assert "does not state its constraints" in one.skipped["cave"]


def test_no_method_starts_from_a_regression_that_its_loss_may_not_see():
    program = ["problem=linear_program", *(f"{k}={v}" for k, v in write_example().items())]
    program += ["problem.data.n_train=12", "problem.data.n_val=6", "problem.data.n_test=6"]
    losses = "loss=spo_plus,fenchel_young,expected_cost"
    for lines, regression in ((TINY_GRID, "model=link"), (program, "problem.start=two_stage")):
        [fair], [started] = planned(*lines, losses), planned(*lines, losses, regression)
        assert (len(fair.study.models), list(started.study.models)) == (3, ["spo_plus"])
        assert "may not see" in started.skipped["expected_cost"]
    # A table is the same for every seed, and so are its splits.
    assert [config["problem"]["data"]["seed"] for config in fair.study.trainings("spo_plus")] == [
        0,
        0,
    ]


def test_a_key_goes_to_the_methods_that_have_it_and_is_not_tuned():
    lines = "loss=spo_plus,cave,fenchel_young", "loss.alpha=3", "layer=perturbed_mult"
    [one] = planned(*TINY_GRID, *lines, "loss.kind=exact,inner")
    models = one.study.models
    assert list(models) == ["spo_plus", "cave kind=exact", "cave kind=inner", "fenchel_young"]
    assert one.study.trainings("spo_plus")[0]["loss"]["alpha"] == 3
    assert one.study.trainings("fenchel_young")[0]["choices"]["layer"] == "perturbed_mult"
    assert {len(lines) for lines in models["spo_plus"]["trials"]} == {1}


@pytest.mark.slow
def test_it_runs_on_a_users_own_problem():
    example = ["--config-dir", ROOT / "examples" / "pairing", "problem=pairing", "trainer.epochs=1"]
    summary = as_json("benchmark", *example, "loss=two_stage", "--seeds", 1, "--trials", 1)
    assert summary["rows"][0]["gap_pct"] == pytest.approx(
        as_json("train", *example, "loss=two_stage")["metrics"]["test_total_gap_pct"]
    )


@pytest.mark.parametrize(
    ("change", "is_quoted"),
    [
        ("problem.data.n_val=100", True),
        ("problem.data.n_val=101", False),
        ("problem.data.noise=0.4", False),
        ("problem.data.seed=43", False),
        ("problem.size=[5,4]", False),
    ],
)
def test_published_figures_are_quoted_only_on_their_own_instances(change, is_quoted, monkeypatch):
    monkeypatch.setattr("inferopt.runner.reproduce.benchmark.plan.dry_run", lambda *_: None)
    lines = "problem=grid_path", "loss=spo_plus", change
    quoted = rows._quoted(*planned(*lines, seeds=10))
    assert quoted.get("SPO+, Tang and Khalil (2024)") == (7.79 if is_quoted else None)
    assert rows._quoted(*planned(*lines, seeds=9)) == {}


@pytest.mark.parametrize("new_data", [True, False])
def test_an_interval_misses_a_true_tie_at_most_5_times_in_100(new_data):
    rng, misses = np.random.default_rng(0), 0
    for _ in range(1000):
        of_instances = rng.normal(0, 3, (5 if new_data else 1, 40))
        leads = of_instances + rng.normal(0, 0.5, (5, 1)) + rng.normal(size=(5, 40))
        misses += paired_lead(leads, np.ones((5, 40)), False, new_data).outcome != "tie"
    assert 10 <= misses <= 65


def test_leads_are_over_the_baseline_that_is_best_in_validation_and_never_the_floor(monkeypatch):
    def scored(**costs):
        methods = {name: [{"cost": [cost, cost + 1] * 3}] for name, cost in costs.items()}
        source = {"kind": "files", "description": "", "reference": ""}
        return {"source": source, "references": [10] * 6, "methods": methods}

    parts = {"val 0": scored(a=12, b=13, floor=11), "test 0": scored(a=15, b=12, floor=10)}
    monkeypatch.setattr(Findings, "_read", lambda _, name: parts[name])
    study = StudySpec(
        "p", "", "", seeds=1, rules=dict.fromkeys(["a", "b", "floor"], ""), sets=parts
    )
    runs = SimpleNamespace(study=study, trained={}, scored={name: [name] for name in parts})
    outcome = rows.outcome_of(Plan("p", study, {"problem": {}}), Findings(None, runs))
    assert (outcome.rival, outcome.best) == ("a", ["b"])
    assert [(row.gap_pct, row.lead_pct) for row in outcome.rows] == [(55, 0), (25, 30), (5, 50)]


def test_among_many_equal_methods_none_is_called_best_but_a_clear_leader_is():
    rng, sizes, called = np.random.default_rng(0), np.ones((1, 50)), {0: 0, 1: 0}
    for head_start in (0, 1) * 300:
        regrets = dict(enumerate(rng.normal(size=(3, 1, 50))))
        regrets[0] = regrets[0] - head_start

        def lead(first, other, comparisons, regrets=regrets):
            return paired_lead(regrets[other] - regrets[first], sizes, False, True, comparisons)

        called[head_start] += (
            len(rows.leaders(sorted(regrets, key=lambda m: regrets[m].mean()), lead)) == 1
        )
    assert called[0] <= 6
    assert called[1] >= 285
    leads = rng.normal(size=(1, 50))
    wide = stats.ttest_1samp(leads[0], 0).confidence_interval(1 - 0.05 / 4)
    assert paired_lead(leads, sizes, False, True, 4).high == pytest.approx(wide.high)
    asked, clear = [], Lead(1, 1, 1, "better", too_few=False)
    rows.leaders(list("abcd"), lambda first, other, count: asked.append(count) or clear)
    assert asked == [3, 3, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("loss=spo_plus loss.alfa=2", "Did you mean loss.alpha"),
        ("loss=spo_plu", "Did you mean spo_plus"),
        ("loss=spo_plus seed=1,2", "use --seeds"),
        ("loss=spo_plus trainer.epochs=1,2", "all methods get the same trainer.epochs"),
        ("loss=spo_plus --trials 0", "trials must be a whole number"),
        ("loss=spo_plus --seeds 1000 --trials 1000 loss.alpha=1,2,3,4,5,6", "over the limit"),
        ("loss=spo_plus problem.data.n_val=0", "use --trials 1"),
        ("loss=fenchel_young model=link", "no method applies"),
        ("trainer.lr=0.1", "name the problems and the losses"),
        ("loss=spo_plus --out .", "report.md is not ours"),
    ],
)
def test_mistakes_are_refused_before_any_run(arguments, message):
    Path("report.md").write_text("My thesis")
    assert message in refusal("benchmark", *TINY_GRID, *arguments.split())
    assert [file.name for file in Path().iterdir()] == ["report.md"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("methods: [spo_plus]\nproblems: {a: [problem=tsp]}", "methods must map names"),
        ("methods: {a: [loss=cave]}\nproblem: tsp", "Did you mean problems"),
        ("modles: {}", "Did you mean models"),
        ("a: [", "not valid YAML"),
    ],
)
def test_a_faulty_study_file_is_refused(text, message):
    Path("mine.yaml").write_text(text)
    assert message in refusal("reproduce", "mine.yaml")


def test_the_data_that_a_study_makes_while_planning_is_no_cache_in_use(tmp_path, monkeypatch):
    monkeypatch.setenv("INFEROPT_CACHE", str(tmp_path / "cache"))
    files = [f"{key}={value}" for key, value in write_example().items()]
    study = {
        "problems": {"table": ["problem=linear_program", *files, "trainer.epochs=1"]},
        "methods": {"two_stage": ["loss=two_stage"]},
    }
    Path("mine.yaml").write_text(json.dumps(study | {"seeds": 1, "trials": 1}))
    for name, had_cache in (("first", False), ("second", True)):
        report = Path(as_json("reproduce", "mine.yaml", "--name", name)["report"])
        assert ("with a cache in use" in report.read_text("utf-8")) == had_cache


def test_results_from_real_data_are_kept_where_its_files_are_missing():
    Path("results/losses").mkdir(parents=True)
    summary = '{"title": "", "quick": false, "verdicts": [], "records": [], "problems": ["energy"]}'
    Path("results/losses/summary.json").write_text(summary)
    assert "such as data/energy" in refusal("reproduce", "losses")


def test_a_narrow_lead_is_not_rounded_to_a_tie_in_the_table():
    names = {"problem": "grid", "method": "spo_plus", "kind": "model"}
    gaps = {"gap_pct": 5.0, "per_seed": [5.0], "val_gap_pct": 5.0}
    row = rows.Row(**names, **gaps, lead_pct=0.48, interval=[0.002, 0.958])
    outcome = rows.Outcome(SimpleNamespace(notes={}), [row], "link", ["spo_plus"], {}, "", "")
    [[cells]] = tables.sections(outcome)
    assert cells[2:5] == ["5.00", "0.480", "0.002 to 0.958"]
