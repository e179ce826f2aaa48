"""Which networks each split gets."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from inferopt.learning.options.build import build
from inferopt.problems import InputError
from inferopt.runner.configuration.config import resolve
from inferopt.runner.reproduce.study import load_studies

from dispatch_data import REAL, needs_real_networks, network_text, toy_network, write


def town(number):
    return replace(toy_network(), capacity=50 + number)


def renumbered(network):
    order = np.random.default_rng(0).permutation(len(network.customers))
    nodes = np.r_[0, order + 1]
    durations = network.durations[np.ix_(nodes, nodes)]
    return replace(network, durations=durations, customers=network.customers[order])


def folder(name, networks, final=None):
    Path(name).mkdir()
    for file, network in networks.items():
        write(f"{name}/{file}.txt", network_text(network))
    if final is not None:
        Path(name, "final").mkdir()
        write(f"{name}/final/secret.txt", network_text(final))
        day = {"instance": "secret.txt", "instance_seed": 1, "static": False}
        write(f"{name}/final/configs.json", json.dumps([day]))
    return name


def problem_on(path, *overrides):
    sizes = [f"problem.data.n_{split}=12" for split in ("train", "val", "test")]
    lines = ["problem=dispatch", f"problem.data.path={path}", *sizes, *overrides]
    return build("problem", resolve([*lines, "problem.data.orders_per_wave=3"])["problem"])


def towns_of(problem):
    """By split, the number of each day's town."""
    splits = {split: problem.scenarios(split) for split in ("train", "val", "test")}
    return {s: [day.outlook.network.capacity - 50 for day in days] for s, days in splits.items()}


def test_a_networks_names_and_copies_do_not_change_the_splits():
    plain = towns_of(problem_on(folder("plain", {f"a{k}": town(k) for k in range(6)})))
    files = {f"b{9 - k}": town(k) for k in range(6)}
    files |= {f"copy{k}": renumbered(town(k)) for k in range(6)}
    problem = problem_on(folder("copied", files))
    assert towns_of(problem) == plain
    assert sorted(k for towns in plain.values() for k in set(towns)) == list(range(6))
    assert "Left out: 6 of 12 files, as copies of other networks." in problem.describe_files()


def test_a_network_of_the_final_is_not_trained_on_under_another_name():
    path = folder("public", {f"a{k}": town(k) for k in range(6)}, final=renumbered(town(2)))
    towns = towns_of(problem_on(path))
    assert set(towns["train"] + towns["val"]) == {0, 1, 3, 4, 5}
    as_released = towns_of(problem_on(path, "problem.split_by=name"))
    assert 2 in as_released["train"] + as_released["val"]
    with pytest.raises(InputError, match="also one of the final's"):
        towns_of(problem_on(folder("one", {"a": town(2)}, final=town(2))))


def test_the_competitions_days_are_the_same_with_80_public_networks_and_with_more():
    some, more = (
        folder(f"of{count}", {f"{k:03}": town(k) for k in range(count)}, final=town(999))
        for count in (80, 90)
    )
    assert towns_of(problem_on(some)) == towns_of(problem_on(more))
    assert towns_of(problem_on(some)) != towns_of(problem_on(more, "problem.public_networks=null"))


@pytest.mark.slow
@needs_real_networks
def test_the_study_quotes_the_winners_cost_of_each_day_in_the_order_of_the_final():
    with (REAL / "published_costs.csv").open() as file:
        published = {f"{row['instance']}, seed {row['seed']}": row for row in csv.DictReader(file)}
    days = problem_on(REAL, "problem.data.n_test=100").scenarios("test")
    (study,) = load_studies(["dispatch"], [], quick=False)
    assert study.quoted["winner"]["costs"] == [int(published[d.name]["kleopatra"]) for d in days]
