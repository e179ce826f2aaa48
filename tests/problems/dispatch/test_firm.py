"""A firm's own files, through the commands: addresses, vans, road times and money."""

import csv
import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

from inferopt.problems.dispatch import Dispatch
from inferopt.problems.dispatch.baselines.policies import FleetPrizeRule
from inferopt.problems.dispatch.prizes.features import order_features
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment

from dispatch_data import TINY_DISPATCH, network_text, toy_network, write
from support import ROOT, as_json, refusal, succeed

EXAMPLE = ROOT / "examples" / "deliveries"
FIRM = ["problem.depot=[48.78,9.18]", "problem.unserved_cost=40", "problem.cost_per_hour=30"]
SOLVE = ["solve", "open.csv", "problem=dispatch", *FIRM, "problem.fleet_path=vans.csv"]
SOLVE += ["problem.now=9:00", "--time-limit", "0.2"]
HEADER = "order,latitude,longitude,open,close,demand,service (min)\n"
# 0.09° to the north is 10.0 km, or 20 minutes.
NORTH, SOUTH = "N,48.87,9.18,9:00,12:00,1.5,10\n", "S,48.69,9.18,10:30,12:00,1.25,0\n"
VANS = "vehicle,capacity,start,end,fixed_cost\n"


@pytest.fixture(autouse=True)
def _files(_own_folder):
    write("open.csv", HEADER + NORTH + SOUTH)
    write("vans.csv", VANS + "=Blue,2.75,8:00,17:00,7\n")


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_driver_gets_stops_and_times_and_the_cost_is_in_money():
    first, second = rows(succeed(*SOLVE).stdout)
    assert (first["order"], first["vehicle"], first["arrival"][:4]) == ("N", "'=Blue", "9:20")
    assert (second["order"], second["arrival"], second["back"][:5]) == ("S", "10:30", "10:50")
    assert as_json(*SOLVE)["cost"] == pytest.approx(7 + 30 * 80 / 60, rel=0.002)


def test_a_load_is_kept_to_its_decimals():
    write("vans.csv", VANS + "Blue,2.74,8:00,17:00,7\n")
    assert len(as_json(*SOLVE)["unserved"]) == 1


@pytest.mark.parametrize(
    ("order", "van", "reason"),
    [
        (NORTH.replace("12:00", "9:10"), "9,8:00,17:00,0", "arrives at 9:20"),
        (NORTH, "1,8:00,17:00,0", "over every van's capacity"),
        (NORTH, "9,8:00,9:30,0", "the day ends at 9:30"),
        (NORTH, "9,9:05,17:00,0", "no van is at the depot"),
        (NORTH, "1,8:00,17:00,0\nRed,9,12:00,17:00,0", "too small for it"),
        (NORTH, "9,8:00,17:00,30", "cost more than leaving it"),
    ],
)
def test_an_order_that_cannot_be_served_is_priced_and_listed_with_its_reason(order, van, reason):
    write("open.csv", HEADER + order)
    write("vans.csv", f"{VANS}Blue,{van}\n")
    found = as_json(*SOLVE)
    [unserved] = found["unserved"]
    assert (unserved["order"], found["cost"]) == ("N", pytest.approx(40))
    assert reason in unserved["reason"]


def test_road_times_replace_straight_lines_where_there_are_any():
    write("open.csv", "place," + HEADER + "Mill," + NORTH)
    write("roads.csv", "from,to,minutes\nDepot,ｍill.,31\nmill,depot,45\n")
    [stop] = rows(
        succeed(*SOLVE, "problem.travel_path=roads.csv", "problem.unserved_cost=99").stdout
    )
    assert (stop["arrival"], stop["back"]) == ("9:31", "10:26")


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        (
            "open.csv",
            HEADER + NORTH + SOUTH.replace("48.69,9.18", "9.18,48.69"),
            ["row 3", "swapped"],
        ),
        ("open.csv", HEADER + NORTH + SOUTH.replace("48.69", ""), ["row 3", "latitude"]),
        ("open.csv", HEADER + NORTH + SOUTH.replace("48.69,9.18", "0,0"), ["row 3", "no address"]),
        (
            "open.csv",
            HEADER + NORTH + SOUTH.replace("48.69", "52.5"),
            ["row 3", "km from the depot"],
        ),
        ("open.csv", HEADER + NORTH.replace("12:00", "8:00"), ["row 2", "closes before it opens"]),
        ("vans.csv", VANS + "A,9,8:00,17:00,0\nB,9,18:00,9:00,0\n", ["row 3", "before it starts"]),
        ("vans.csv", VANS + "A,9,8,17,0\n", ["row 2", "17:00"]),
        ("vans.csv", VANS + "A,0,8:00,17:00,0\n", ["row 2", "capacity"]),
        ("vans.csv", VANS + "A,9,8:00,17:00,-1\n", ["row 2", "negative"]),
        ("vans.csv", VANS + "A,9,8:00,17:00,0\nA,9,8:00,17:00,0\n", ["row 3", "already used"]),
    ],
    ids=range(10),
)
def test_bad_input_names_its_row(file, text, words):
    write(file, text)
    message = " ".join(refusal(*SOLVE).split())
    assert all(word in message for word in [file, *words]), message


def test_a_fleet_needs_the_price_of_an_unserved_order():
    assert "problem.unserved_cost" in refusal(*(word for word in SOLVE if "unserved" not in word))


def short_history(days=8):
    table = pd.read_csv(EXAMPLE / "history.csv", dtype=str)[: 60 * days : 4]
    table.to_csv("history.csv", index=False)
    return table


@pytest.mark.slow
def test_a_model_learns_from_a_history_and_then_needs_none_of_its_files():
    table = short_history()
    table.iloc[-1, 4:6] = "5:00", "6:00"  # placed after its window has closed
    table.to_csv("history.csv", index=False)
    shutil.copy(EXAMPLE / "vans.csv", "vans.csv")
    keys = [
        "problem.data.path=history.csv",
        "problem.fleet_path=vans.csv",
        "problem.wave_minutes=30",
    ]
    report = as_json("train", *TINY_DISPATCH, *FIRM, *keys)
    assert set(report["baselines"]) == {"greedy", "lazy", "prize_rule", "classifier", "sampling"}
    assert report["metrics"]["test_unserved_orders"] >= 0.5
    assert any(table.iloc[-1, 0] in line for line in report["data"]["incidents"])
    succeed("export", "latest", "saved")
    Path("history.csv").unlink()
    Path("vans.csv").unlink()
    write("now.csv", VANS + "Away,900,13:00,19:00,0\nHere,900,8:00,19:00,0\n")
    predict = ["predict", "saved", EXAMPLE / "open.csv", "problem.now=9:30"]
    found = as_json(*predict, "problem.fleet_path=now.csv", "--out", "out.csv", "--plot", "out.png")
    stops = rows(Path("out.csv").read_text())
    assert {stop["vehicle"] for stop in stops} <= {"Here"}
    told = [one["order"] for one in (*stops, *found["unserved"])] + found["waiting"]
    assert sorted(told) == sorted(pd.read_csv(EXAMPLE / "open.csv").order)
    assert "vans are those of the model's training" in succeed(*predict).stderr
    assert "with a limited fleet" in refusal(*predict, "problem.fleet_path=null")


def first_waves(split):
    data = {"path": "history.csv", "n_train": 9, "n_val": 9, "n_test": 9}
    keys = {"depot": [48.78, 9.18], "wave_minutes": 20, "unserved_cost": 4000}
    keys["cost_per_hour"] = 3600
    days = Dispatch(data, fleet_path=str(EXAMPLE / "vans.csv"), **keys).scenarios(split)
    return [DispatchEnvironment().observe(DispatchEnvironment().reset(day)) for day in days]


@pytest.mark.parametrize(("split", "day"), [("train", 5), ("test", 7)])
def test_a_wave_shows_nothing_of_its_own_days_later_orders(split, day):
    table = short_history()
    before = first_waves(split)[-1]
    table.iloc[15 * day + 8 : 15 * day + 15, 2] = "48.9"
    table.to_csv("history.csv", index=False)
    assert before.now % 1200 == 0
    assert before.ids[0] == table.iloc[15 * day, 0]
    for seen in (order_features, FleetPrizeRule(Effort(), quantile=0.5).prizes):
        assert (seen(before) == seen(first_waves(split)[-1])).all()


def test_time_stamps_may_be_a_spreadsheets_serial_numbers():
    table = short_history()
    before = first_waves("val")[0]
    days = (pd.to_datetime(table.placed) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    table.assign(placed=days).to_csv("history.csv", index=False)
    after = first_waves("val")[0]
    assert (after.now, after.ids) == (before.now, before.ids)


@pytest.mark.slow
def test_a_network_takes_a_fleet_and_shorter_waves_too():
    write("city.txt", network_text(toy_network()))
    write("vans.csv", "vehicle,capacity,start,end\nA,30,0:00,7:30\nB,30,0:00,7:30\n")
    keys = ["problem.fleet_path=vans.csv", "problem.unserved_cost=9000"]
    found = as_json("solve", "city.txt", "problem=dispatch", *keys, "--time-limit", "0.2")
    assert found["measures"]["routes"] == 2
    assert found["measures"]["leaving"] + len(found["unserved"]) == 20
    report = as_json(
        "train", *TINY_DISPATCH, "problem.data.path=city.txt", "problem.wave_minutes=30"
    )
    assert report["metrics"]["test_unserved_orders"] == 0
