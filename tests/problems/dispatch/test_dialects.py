"""Networks in the common dialects, and the times of orders as firms write them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import vrplib

from inferopt.problems import InputError
from inferopt.problems.dispatch import Dispatch
from inferopt.problems.dispatch.days.arrivals import departures, draw_orders, outlook_of
from inferopt.problems.dispatch.days.network_file import read_network
from inferopt.problems.dispatch.instance import Wave
from inferopt.problems.dispatch.prizes import features
from inferopt.problems.dispatch.reading.order_tables import open_history, read_open_orders

from dispatch_data import TINY_DISPATCH, network_text, toy_network, write
from support import as_json, refusal, succeed

TIMES = np.array([[0, 700, 800, 950], [700, 0, 200, 400], [800, 200, 0, 300], [950, 400, 300, 0]])
PLACES = [(0, 0), (301, 405), (700, -13), (-250, 90)]
HEADER = "order,location,open,close,demand,service\n"


def town(matrix=TIMES, kind="EXPLICIT", form="FULL_MATRIX", nodes=(1, 2, 3, 4), **changes):
    """`nodes` are the numbers of the depot and of three customers."""
    sections = {
        "NODE_COORD": PLACES,
        "DEMAND": [[0], [1], [2], [3]],
        "TIME_WINDOW": [(0, 72000), (30000, 60000), (36000, 60000), (44000, 60000)],
    } | changes
    lines = ["NAME : town", "DIMENSION : 4", "CAPACITY : 9", f"EDGE_WEIGHT_TYPE : {kind}"]
    if kind == "EXPLICIT":
        lines += [f"EDGE_WEIGHT_FORMAT : {form}", "EDGE_WEIGHT_SECTION"]
        lines += [" ".join(map(str, row)) for row in matrix]
    for name, rows in sections.items():
        numbered = sorted((node, *row) for node, row in zip(nodes, rows or (), strict=False))
        lines += [f"{name}_SECTION", *(" ".join(map(str, row)) for row in numbered)] * bool(rows)
    return write(
        "town.txt", "\n".join([*lines, "# the depot", f"DEPOT_SECTION\n{nodes[0]}\n-1\nEOF"])
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"form": "LOWER_ROW", "matrix": [row[:k] for k, row in enumerate(TIMES)][1:]},
        {"kind": "FLOOR_2D"},
        {"kind": "CEIL_2D"},
    ],
    ids=range(3),
)
def test_driving_times_are_those_that_vrplib_reads(settings):
    file = town(**settings)
    assert (read_network(file).durations == vrplib.read_instance(file)["edge_weight"]).all()


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"form": "UPPER_ROW", "matrix": [row[k + 1 :] for k, row in enumerate(TIMES)]}, ""),
        ({"form": "LOWER_DIAG_ROW", "matrix": [row[: k + 1] for k, row in enumerate(TIMES)]}, ""),
        ({"matrix": TIMES + 0.3 * (TIMES > 0)}, "rounded to whole seconds"),
        ({"matrix": TIMES + 10**9 * np.eye(4, dtype=int)}, "placeholder"),
        ({"TIME_WINDOW": None}, "can be served at any time"),
    ],
    ids=range(5),
)
def test_other_forms_of_a_network_give_the_same_times(settings, note, capsys):
    assert (read_network(town(**settings)).durations == TIMES).all()
    assert note in capsys.readouterr().err


def test_solomons_format_is_read_as_vrplib_reads_it():
    columns = "CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME"
    rows = [f"{k} {x} {y} {k} {9 * k} {5000 - k} {7 * k}" for k, (x, y) in enumerate(PLACES)]
    file = write(
        "c.txt", "\n".join(["C4", "VEHICLE", "NUMBER CAPACITY", "3 50", "CUSTOMER", columns, *rows])
    )
    ours, theirs = read_network(file), vrplib.read_instance(file, "solomon")
    assert (ours.durations == theirs["edge_weight"].round()).all()
    customers = ours.customers
    expected = theirs["demand"], theirs["service_time"], *theirs["time_window"].T
    found = customers.demand, customers.service, customers.open, customers.close
    assert (np.array(found) == np.array(expected)[:, 1:]).all()
    assert ours.capacity == 50
    assert as_json("solve", file, "problem=dispatch")["input"]["orders"] == "3"


@pytest.mark.parametrize("nodes", [(4, 1, 2, 3), (0, 1, 2, 3), (2, 4, 1, 3)])
def test_orders_keep_the_node_numbers_of_their_network(nodes):
    order = np.argsort(nodes)
    file = town(TIMES[np.ix_(order, order)], nodes=nodes)
    settings = "problem=dispatch", f"problem.network_path={file}", "problem.now=9:00"
    for customer in (1, 2, 3):
        write("o.csv", f"{HEADER}A,{nodes[customer]},9:00,12:00,1,60")
        assert as_json("solve", "o.csv", *settings)["cost"] == 2 * TIMES[0, customer]
    write("o.csv", f"{HEADER}A,{nodes[0]},9:00,12:00,1,60")
    assert f"{nodes[0]} is the depot" in " ".join(refusal("solve", "o.csv", *settings).split())


def test_coordinates_in_degrees_are_refused():
    degrees = [(2.35, 48.85), (2.29, 48.86), (2.37, 48.83), (2.33, 48.88)]
    with pytest.raises(InputError, match="look like degrees"):
        read_network(town(kind="EUC_2D", NODE_COORD=degrees))


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        ([(0, 1200), (60, 900), (300, 900), (500, 1100)], "the depot closes at 0:20, before"),
        (None, "needs a TIME_WINDOW_SECTION"),
        ([(0, 9**7), (0, 9**7), (0, 9**7), (9**7 - 1, 9**7)], "the limit is 20,000"),
    ],
    ids=range(3),
)
def test_a_network_on_which_no_day_can_be_drawn_is_refused_with_its_cause(windows, message):
    data = f"problem.data.path={town(TIME_WINDOW=windows)}"
    assert message in " ".join(refusal("train", "problem=dispatch", data).split())


def test_nothing_leaves_before_the_depot_opens():
    late = read_network(town(TIME_WINDOW=[(27000, 72000), *[(3600, 60000)] * 3]))
    assert departures(late)[0] == 8 * 3600
    history = write("h.csv", f"day,release,{HEADER}1,4:10,A,2,4:10,12:00,1,60")
    assert open_history(history, late, {}).orders["1"].release.tolist() == [8 * 3600]
    with pytest.raises(InputError, match="the depot opens at 7:30"):
        read_open_orders(write("o.csv", f"{HEADER}A,2,9:00,12:00,1,60"), late, 7 * 3600, {})


@pytest.mark.parametrize(
    ("header", "window", "service", "now"),
    [
        ("ServiceMinutes", "9:00,25:30", 90, "9:00"),
        ("Duration [h]", "9:00,25:30", 1.5, "9:00"),
        ("service", "45791.375,45792.0625", 5400, "9:00"),
        ("service", "14 May 2025 09:00,15 May 2025 01:30", "1:30", "9:00"),
        ("service", "2025-05-14T09:00+02:00,2025-05-15T01:30+02:00", 5400, "2025-05-14 9:00"),
    ],
)
def test_the_times_of_an_order_are_the_same_however_they_are_written(header, window, service, now):
    write("o.csv", f"{HEADER.replace('service', header)}A,2,{window},1,{service}")
    (wave,) = Dispatch({"n_train": 0, "n_val": 0, "n_test": 0}, None, town(), now).read(
        Path("o.csv"), True
    )
    assert (wave.orders.open[0], wave.orders.close[0], wave.orders.service[0]) == (
        32400,
        91800,
        5400,
    )


def test_windows_that_open_on_several_dates_need_the_date_of_departure():
    rows = "A,2,2025-05-13 22:00,2025-05-14 11:00,1,0\nB,2,2025-05-14 10:00,2025-05-14 11:00,1,0"
    solve = (
        "solve",
        write("o.csv", HEADER + rows),
        "problem=dispatch",
        f"problem.network_path={town()}",
    )
    assert "give the date" in " ".join(refusal(*solve, "problem.now=9:00").split())
    assert as_json(*solve, "problem.now=2025-05-14 9:00")["cost"] == 1400


@pytest.mark.parametrize("day", ["{}.12.2024", "{} Dec 2024", "2024-12-{:02} 0{}:15"])
def test_a_historys_days_are_put_in_order_and_train_says_which_are_tested(day):
    dates = [(day.format(date, hour), hour) for date in (31, 30, 9, 8, 1) for hour in (8, 9)]
    rows = [f"{date},{hour}:15,o{hour},2,11:00,16:00,1,60" for date, hour in dates]
    write("h.csv", f"date,release,{HEADER}" + "\n".join(rows))
    files = f"problem.network_path={town()}", "problem.data.path=h.csv"
    said = " ".join(succeed("train", *TINY_DISPATCH, *files).stderr.split())
    assert f"1 test ({dates[0][0].removesuffix(' 08:15')})" in said
    assert "Times: release, open, close as clock times; service in seconds." in said


def test_features_are_the_same_when_they_are_made_a_few_orders_at_a_time(monkeypatch):
    network = read_network(write("city.txt", network_text(toy_network())))
    orders = draw_orders(network, 0, 30)
    wave = Wave(outlook_of(network, 30), orders[orders.release == 3600], 3600)
    at_once, fill, sizes = features.order_features(wave), features._fill_distances, []
    monkeypatch.setattr(features, "_PAIRS_AT_ONCE", 3000)
    monkeypatch.setattr(
        features, "_fill_distances", lambda *a: sizes.append(a[-1][0].size) or fill(*a)
    )
    assert (features.order_features(replace(wave)) == at_once).all()
    assert max(sizes) < 4000 < sum(sizes)
