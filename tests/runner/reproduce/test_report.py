"""Tables and verdicts, from scores that can be checked by hand."""

import csv
from types import SimpleNamespace

import pytest
from scipy.stats import ttest_rel

from inferopt.learning.scoring.intervals import Lead
from inferopt.runner.reproduce import folder, learning, main_report, per_instance
from inferopt.runner.reproduce.claims import CLOSE, FAILS, HOLDS, UNTESTED, judge
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.learning import Gain, leads_of
from inferopt.runner.reproduce.study import StudySpec
from inferopt.runner.reproduce.tables import Table

from support import cells


def part(reference, seeds, rule):
    """One instance, with each seed's cost and a rule's."""
    return {
        "source": {"description": "=maps|1", "reference": "the optimum"},
        "references": [reference],
        "methods": {"net": [{"cost": [cost]} for cost in seeds], "rule": [{"cost": [rule]}]},
    }


@pytest.fixture
def table(monkeypatch):
    parts = {"first": part(100, [100, 104], 125), "second": part(10, [11, 11], 10)}
    monkeypatch.setattr(Findings, "_read", lambda _, run_id: parts[run_id])
    known = {"models": {"net": {"label": "Net"}}, "rules": {"rule": "Rule"}, "sets": {"all": {}}}
    study = StudySpec("toy", "", "", **known)
    runs = SimpleNamespace(study=study, trained={}, scored={"all": list(parts)})
    columns = {
        "mean": {"label": "Mean", "set": "all"},
        "max": {"label": "Max", "set": "all", "stat": "max"},
        "optimal": {"label": "Optimal", "set": "all", "of": "optimal", "digits": 0},
        "to_rule": {"label": "To the rule", "set": "all", "to": ["rule"]},
    }
    return Table(
        {"columns": columns, "paper": {"net": [7, None, None, None]}}, Findings(None, runs)
    )


def test_a_table_averages_over_instances_and_then_over_seeds(table):
    text = table.as_markdown()
    assert r"| Net | 6.00 ± 1.00 \[7\] | 10.00 ± 0.00 | 25 ± 25 | -4.20 ± 0.80 |" in text
    assert "| Rule | 12.50 | 25.00 | 50 | 0.00 |" in text
    assert r"Data: =maps\|1 (test set of 2)" in text
    assert "Gaps are to the solution of rule, in: To the rule." in text
    rows = list(csv.reader(table.as_csv().splitlines()))
    first = ["net", "mean", "6", "1", "2", "7", "the optimum", "'=maps|1 (test set of 2)"]
    assert rows[1] == first
    assert rows[4][:3] == ["net", "to_rule", "-4.2"]


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"if": "t.net.mean < t.rule.mean"}, HOLDS),
        ({"if": "t.net.to_rule < -1 < t.rule.mean"}, HOLDS),
        ({"if": "t.net.mean < 7.9"}, CLOSE),
        ({"if": "t.net.mean < 4.1"}, CLOSE),
        ({"if": "2 * t.net.mean < t.rule.mean"}, CLOSE),
        ({"if": "t.net.mean < 3.9"}, FAILS),
        ({"if": "t.{method}.max < 20", "each": {"method": ["net", "rule"]}}, FAILS),
        ({"untested": "Because."}, UNTESTED),
    ],
)
def test_a_verdict_weighs_the_standard_errors(table, claim, verdict):
    judgement = judge({"paper": "", "why_not": "Because.", **claim}, {"t": table})
    assert judgement.verdict == verdict
    assert ("Because." in judgement.evidence) == (verdict != HOLDS)
    assert ("Conjecture, not tested: Because." in judgement.evidence) == (verdict in (CLOSE, FAILS))


def test_a_lead_is_over_the_strongest_baseline_and_paired_by_instance(monkeypatch):
    costs = {
        "net": [[9, 99, 49], [11, 99, 49]],
        "weak": [[20, 110, 60]],
        "strong": [[12, 101, 51.5]],
    }
    methods = {name: [{"cost": seed * 2} for seed in seeds] for name, seeds in costs.items()}
    monkeypatch.setattr(Findings, "_read", lambda *_: {"references": [1] * 6, "methods": methods})
    study = StudySpec("toy", "", "", rules={name: name for name in costs})
    findings = Findings(None, SimpleNamespace(study=study, trained={}, scored={"all": ["run"]}))
    spec = {"label": "", "set": "all", "of": "cost", "model": "net", "against": ["weak", "strong"]}
    lead = Gain.of(spec, findings)
    expected = ttest_rel([12, 101, 51.5] * 2, [10, 99, 49] * 2).confidence_interval()
    assert (lead.lead.low, lead.lead.high) == pytest.approx(expected)
    assert (lead.sides[1], lead.outcome) == ("strong: 54.833", "A gain")
    assert Gain.of(spec | {"model": "weak", "against": ["net"]}, findings).outcome == "A loss"


def test_quoted_costs_are_paired_with_the_instances_of_all_parts_in_their_order(monkeypatch):
    def scored(names, costs):
        methods = {"net": [{"cost": costs}]}
        return {"source": {"kind": "k"}, "references": costs, "names": names, "methods": methods}

    parts = {"even": scored(["=a", "c"], [10, 300]), "odd": scored([""], [2000])}
    monkeypatch.setattr(Findings, "_read", lambda _, run_id: parts[run_id])
    cost = {"label": "", "set": "all", "of": "cost"}

    def findings(count):
        quoted = {
            "label": "Team",
            "only_on": {"kind": "k", "count": count},
            "costs": [11, 2002, 303],
        }
        known = {"models": {"net": {"label": "Net"}}, "quoted": {"team": quoted}}
        study = StudySpec(
            "toy", "", "", learning={"one": cost | {"model": "net", "against": ["team"]}}, **known
        )
        return Findings(None, SimpleNamespace(study=study, trained={}, scored={"all": list(parts)}))

    lead = leads_of(findings(3))["one"]
    expected = ttest_rel([11, 2002, 303], [10, 2000, 300]).confidence_interval()
    assert (lead.lead.low, lead.lead.high) == pytest.approx(expected)
    rows = ["instance,net seed=0,team (quoted)", "'=a,10,11", "2,2000,2002", "c,300,303"]
    assert per_instance.as_csv(cost, findings(3)).splitlines() == rows
    assert leads_of(findings(100)) == {}
    assert "team" not in per_instance.as_csv(cost, findings(100))


def test_the_main_report_leads_with_each_studys_saving_in_percent(monkeypatch, tmp_path):
    methods = {
        "net": [{"cost": [190, 171, 200], "regret": [10, 11, 0]}],
        "rule": [{"cost": [200, 180, 220], "regret": [20, 20, 20]}],
    }
    scores = {"source": {"kind": "files"}, "references": [1] * 3, "methods": methods}
    monkeypatch.setattr(Findings, "_read", lambda *_: scores)
    regret = {"label": "Regret", "set": "all", "of": "regret", "model": "net", "against": ["rule"]}
    leads = {
        "other": regret | {"label": "Aside"},
        "main": regret | {"percent_of": "cost", "headline": 1},
    }
    study = StudySpec("toy", "Toy", "", rules={"net": "Net", "rule": "Rule"}, learning=leads)
    findings = Findings(None, SimpleNamespace(study=study, trained={}, scored={"all": ["run"]}))
    folder.claim(tmp_path, quick=False)
    folder.write_study(tmp_path, findings, [], quick=False)
    report = folder.write_index(tmp_path).read_text(encoding="utf-8")
    low, high = ttest_rel([20, 20, 20], [10, 11, 0]).confidence_interval()
    row = f"| Regret | Net: 7.000 | Rule: 20.000 | 6.50 | {low / 2:.2f} to {high / 2:.2f} | Nothing"
    assert row in report.partition("\n## ")[0]
    assert "Aside" not in report
    assert cells(tmp_path / "toy" / "learning.csv")["other", "lead_pct"]["mean"] == "65"


@pytest.mark.parametrize(
    ("ends", "shown"),
    [
        ((-0.0008, -0.0013, -0.0003), "| -0.0008 | -0.0013 to -0.0003 | A loss |"),
        ((0.0008, 0.0003, 0.0013), "| 0.0008 | 0.0003 to 0.0013 | A gain |"),
        ((0.002, -0.0003, 0.0043), "| 0.002 | 0.000 to 0.004 | Nothing measurable |"),
    ],
)
def test_an_interval_that_excludes_zero_is_not_rounded_to_it(ends, shown):
    outcome = {"A loss": "worse", "A gain": "better"}.get(shown.split("|")[-2].strip(), "tie")
    lead = Gain("Gap", ("net", "rule"), Lead(*ends, outcome, too_few=False))
    assert shown in learning.as_markdown({"gap": lead})
    summary = {"title": "Toy", "quick": False, "generated": True, "records": [], "verdicts": []}
    summary |= {"claims": [], "headlines": [learning.as_headline(lead)]}
    assert shown in main_report.main_report({"toy": summary})
