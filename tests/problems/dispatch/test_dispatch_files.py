"""Networks, open orders and histories, through the commands."""

import csv
import io
import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import vrplib

from inferopt.problems import InputError
from inferopt.problems.dispatch import Dispatch
from inferopt.problems.dispatch.days.arrivals import draw_orders, outlook_of
from inferopt.problems.dispatch.days.network_file import read_network
from inferopt.problems.dispatch.reading.order_tables import read_open_orders

from dispatch_data import REAL, TINY_DISPATCH, needs_real_networks, network_text, toy_network, write
from support import as_json, refusal, succeed

TOY = network_text(toy_network())
HEADER = "order,location,open,close,demand,service\n"
ORDERS = HEADER + "A,2,10800,14400,5,300\nB,3,14400,25200,6,600\n=C,9,18000,25200,2,90\n"
AT_THREE = ["problem.network_path=city.txt", "problem.now=10800"]


@pytest.fixture(autouse=True)
def _city(_own_folder):
    write("city.txt", TOY)


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


@needs_real_networks
def test_a_real_network_is_read_as_vrplib_reads_it():
    file = min((REAL / "instances").glob("*.txt"))
    ours, theirs = read_network(file), vrplib.read_instance(file)
    assert (ours.durations == theirs["edge_weight"]).all()
    assert (ours.coordinates == theirs["node_coord"]).all()
    assert (ours.capacity, ours.horizon) == (theirs["capacity"], theirs["time_window"][0, 1])
    columns = theirs["demand"], theirs["service_time"], *theirs["time_window"].T
    for name, column in zip(("demand", "service", "open", "close"), columns, strict=True):
        assert (getattr(ours.customers, name) == column[1:]).all()


@pytest.mark.parametrize(
    "content",
    [
        TOY.encode("utf-16"),
        TOY.lower().replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        f"Our city, in 2026\n{TOY}".encode(),
    ],
    ids=range(3),
)
def test_a_network_is_the_same_however_it_was_saved(content):
    Path("saved.txt").write_bytes(content)
    assert read_network(Path("saved.txt")).fingerprint == read_network(Path("city.txt")).fingerprint


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOY[:-200], "matrix of driving times is cut short: 21 nodes need 441"),
        (
            TOY.replace("CAPACITY : 50", "CAPACITY : 8"),
            "node 9 has a demand of 9, over the capacity of 8",
        ),
        (TOY.replace("\n2 16200 23400", "\n2 0 5"), "node 2: no route can serve it in time"),
        (TOY.replace("\n2 16200 23400", "\n2 9 5"), "node 2 closes before it opens"),
        (TOY.replace("\n2 16200 23400", "\n3 16200 23400"), "one row for each node"),
        (TOY.replace("\n2 16200 23400", ""), "TIME_WINDOW_SECTION needs 21 rows"),
        (TOY.replace("\t1650", "\t-16"), "-16, which is not a whole number"),
        (TOY.replace("\t1650", "\tfar"), "'far', which is not a number"),
        (TOY.replace("DEPOT_SECTION\n1", "DEPOT_SECTION\n4"), "names node 4, which has a demand"),
        (TOY.replace("FULL_MATRIX", "LOWER_ROW"), "too long: 21 nodes need 210"),
        (TOY.replace("DIMENSION : 21", "DIMENSION : 900000"), "limit of 5,001"),
    ],
    ids=range(11),
)
def test_a_bad_network_is_refused_with_its_cause(text, message):
    assert message in refusal("solve", write("bad.txt", text), "problem=dispatch")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,22,0,20000,1,0", "row 2, column location: the network has no customer 22"),
        ("A,1,0,20000,1,0", "1 is the depot"),
        ("A,2,0,11000,1,0", "leaves at 3:00 arrives at 3:27:30, and the window closes at 3:03:20"),
        ("A,2,26000,27000,1,0", "the depot closes at 7:30"),
        ("A,2,0,20000,51,0", "51 is over the vehicles' capacity of 50"),
        ("A,2,0,20000,1.5,0", "1.5 is not a whole number"),
        ("A,2,20000,19000,1,0", "closes before it opens"),
        ("\n".join(f"{k},2,0,20000,1,0" for k in range(2001)), "limit of 2,000 open orders"),
    ],
    ids=range(8),
)
def test_bad_orders_are_refused_with_their_cause(rows, message):
    assert message in refusal("solve", write("o.csv", HEADER + rows), "problem=dispatch", *AT_THREE)


def test_clock_times_minutes_and_other_headers_give_the_same_orders():
    other = (
        "Qty;Node;Earliest;Latest;Service (min);Ref\n"
        "5;2;3:00;4:00;5;A\n6;3;4:00;25200;10;B\n2;9;5:00;7:00:00;1,5;=C\n"
    )
    clean, clean_ids = read_open_orders(write("a.csv", ORDERS), toy_network(), 10800, {})
    found, ids = read_open_orders(write("b.csv", other), toy_network(), 10800, {"order": "Ref"})
    assert (ids, np.array(found.columns()).tolist()) == (
        clean_ids,
        np.array(clean.columns()).tolist(),
    )


@pytest.mark.parametrize("method", ["search", "pyvrp"])
def test_solve_serves_every_customer_and_claims_no_optimum(method):
    command = "solve", "city.txt", "problem=dispatch", "--method", method, "--time-limit", "0.5"
    summary = as_json(*command, "--out", "routes.csv", "--plot", "routes.png")
    rows, durations = table(Path("routes.csv").read_text()), toy_network().durations
    assert sorted(int(row["order"]) for row in rows) == list(range(2, 22))
    # A depot between each two routes makes one closed walk.
    walk = [
        node for row in rows for node in [0] * (row["position"] == "1") + [int(row["order"]) - 1]
    ]
    assert summary["cost"] == durations[walk, np.roll(walk, -1)].sum()
    assert (summary["optimal"], summary["bound"]) == (False, None)
    assert Path("routes.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.pictures
def test_predict_sends_what_must_leave_and_takes_two_thousand_orders():
    succeed("train", *TINY_DISPATCH)
    assert next(Path("mlruns").rglob("test_episode_0.png"))
    succeed("export", "latest", "model")
    write("orders.csv", ORDERS)
    rows = table(succeed("predict", "model", "orders.csv", *AT_THREE, "--plot", "wave.png").stdout)
    assert list(rows[0]) == ["route", "position", "order"]
    assert "A" in [row["order"] for row in rows]
    last_wave = "problem.network_path=city.txt", "problem.now=5:00"
    write("late.csv", ORDERS.replace("14400,5", "25000,5"))
    rows = table(succeed("predict", "model", "late.csv", *last_wave).stdout)
    assert sorted(row["order"] for row in rows) == ["'=C", "A", "B"]
    write(
        "many.csv",
        HEADER + "".join(f"{k},{2 + k % 20},0,{15000 + 4 * k},3,60\n" for k in range(2000)),
    )
    summary = as_json("predict", "model", "many.csv", *AT_THREE)
    assert summary["measures"]["leaving"] + summary["measures"]["waiting"] == 2000
    assert "problem.now=9:00" in refusal("predict", "model", "orders.csv", AT_THREE[0])
    assert "problem.now must be" in refusal("predict", "model", "orders.csv", "problem.now=soon")
    assert "is a network" in refusal("predict", "model", "city.txt")


def write_history(days):
    lines = ["day,release,location,open,close,demand,service"]
    for day in reversed(range(1, days + 1)):
        orders = draw_orders(toy_network(), day, 6)
        columns = orders.release - 600, orders.location + 1, *orders.columns()[1:5]
        lines += [
            f"2026-03-{day:02}," + ",".join(map(str, row)) for row in zip(*columns, strict=True)
        ]
    return write("history.csv", "\n".join(lines))


def problem_on(path, **settings):
    return Dispatch({"path": str(path), "n_train": 20, "n_val": 20, "n_test": 20}, **settings)


def test_a_history_is_split_in_time_order_and_no_day_is_its_own_forecast():
    problem = problem_on(write_history(10), network_path="city.txt")
    days = {split: problem.scenarios(split) for split in ("train", "val", "test")}
    assert [[int(day.name[-2:]) for day in part] for part in days.values()] == [
        [1, 2, 3, 4, 5, 6],
        [7, 8],
        [9, 10],
    ]
    assert (days["test"][0].orders.release == draw_orders(toy_network(), 9, 6).release).all()
    for day in (day for part in days.values() for day in part):
        others = {id(other.orders) for other in days["train"] if other is not day}
        assert len(day.outlook.typical_days) == 5
        assert set(map(id, day.outlook.typical_days)) <= others
    with pytest.raises(InputError, match=r"problem\.network_path"):
        problem_on("history.csv").scenarios("train")


def test_a_model_of_a_history_predicts_without_the_history():
    data = f"problem.data.path={write_history(6)}"
    report = as_json("train", *TINY_DISPATCH, data, AT_THREE[0])
    assert report["data"]["kind"] == "files"
    Path("history.csv").unlink()
    # The network's last wave is at 5:00, but a history has none, so this order may wait.
    write("orders.csv", HEADER + "A,2,24000,25200,5,60")
    summary = as_json("predict", "latest", "orders.csv", "problem.now=5:00")
    assert summary["input"]["must leave"] == "0"


def test_the_competitions_repository_is_downloaded_and_its_final_is_kept_for_the_test():
    final = Path("repository-77a1a24", "instances", "final")
    final.mkdir(parents=True)
    shutil.copy("city.txt", final / "secret.txt")
    for number in range(5):
        write(final.parent / f"public_{number}.txt", TOY.replace(": 50", f": {51 + number}"))
    days = [{"instance": "secret.txt", "instance_seed": s, "static": s == 0} for s in (0, 473)]
    write(final / "configs.json", json.dumps(days))
    with tarfile.open("mirror.tar.gz", "w:gz") as archive:
        archive.add(final.parents[1])
    mirror = Path("mirror.tar.gz").resolve().as_uri()
    result = succeed("data", "download", "problem=dispatch", "--url", mirror, "--to", ".")
    assert "CC BY-NC 4.0" in result.stderr
    for path in ("euro_neurips_2022", final.parents[1]):
        problem = problem_on(path)
        train, val = (
            {day.outlook.network.name for day in problem.scenarios(s)} for s in ("train", "val")
        )
        assert (len(train), len(val), len(train | val | {"secret"})) == (4, 1, 6)
        (day,) = problem.scenarios("test")
        assert (day.orders.location == draw_orders(toy_network(), 473).location).all()
        assert_is_not_foreseen(day)


def assert_is_not_foreseen(day):
    assert len({typical.location.tobytes() for typical in day.outlook.typical_days}) == 8
    assert day.outlook.fingerprint == outlook_of(day.outlook.network).fingerprint
    for typical in day.outlook.typical_days:
        assert typical.location[:20].tolist() != day.orders.location[:20].tolist()


@pytest.mark.parametrize("path", [None, "city.txt"])
def test_no_drawn_day_is_among_its_own_typical_days(path):
    problem = Dispatch({"path": path, "n_train": 2, "n_val": 2, "n_test": 2})
    for day in (day for split in ("train", "val", "test") for day in problem.scenarios(split)):
        assert_is_not_foreseen(day)


def test_no_two_splits_share_one_of_a_folders_networks():
    Path("towns").mkdir()
    for number in range(5):
        write(f"towns/{number}.txt", TOY.replace("CAPACITY : 50", f"CAPACITY : {50 + number}"))
    days = map(problem_on("towns").scenarios, ("train", "val", "test"))
    names = [{day.outlook.network.name for day in split} for split in days]
    assert (list(map(len, names)), len(set.union(*names))) == ([3, 1, 1], 5)
