"""Every row and column of a user's table is read, or named in a note or a message."""

import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inferopt.problems import InputError
from inferopt.problems.machine_scheduling.files import read_jobs
from inferopt.problems.spanning_tree.files import read_graph
from inferopt.problems.tables import Layout, read_table
from inferopt.problems.vehicle_scheduling.files import read_timetable

from support import assert_near, refusal, succeed

ROWS = ["a,0,4", "b,1,1", "c,2,2"]
PLACES = "start_x,start_y,end_x,end_y"


def file(*lines):
    Path("table.csv").write_text("\n".join(lines), encoding="utf-8")
    return Path("table.csv")


@pytest.mark.parametrize(
    ("lines", "overrides", "note"),
    [
        (["job,release,duration", *ROWS], [], ""),
        (["Job ID,Release Date,Processing Time (min)", *ROWS], [], ""),
        (["Job No\tReady Time\tRun Time", *(row.replace(",", "\t") for row in ROWS)], [], ""),
        (["p,r", "4,0", "1,1", "2,2"], [], ""),
        (["job,release,processing", "a,0:00,0:04", "b,0:01,1", "c,2,0 days 00:02:00"], [], ""),
        (["3", "0 4", "1 1", "2 2"], [], "read as release, processing"),
        (["Nr,Ab,Dauer", *ROWS], [], "read as job, release, processing"),
        (["id,r,d", *ROWS], [], "read as job, release, processing"),
        (["job,release,Dauer (Ø)", *ROWS], ["problem.columns.processing=Dauer (Ø)"], ""),
        (
            ["job,processing,release", *ROWS],
            ["problem.columns={release:processing,processing:release}"],
            "",
        ),
        (["job,release,processing,weight", *(f"{row},2" for row in ROWS)], [], "not used: weight"),
        (["job,release,processing", *ROWS], ["problem.columns.job=Nr"], ""),
        (
            ["job,release,processing,note", 'a,0,4,"one,\ntwo, three, four, five"', *ROWS[1:]],
            [],
            "note",
        ),
    ],
    ids=range(13),
)
def test_headers_as_people_write_them(lines, overrides, note):
    result = succeed("solve", file(*lines), "problem=machine_scheduling", *overrides, "--json")
    assert json.loads(result.stdout)["cost"] == 14
    assert note in result.stderr if note else result.stderr == ""


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["job,release,processing,note", 'a,0,4,"rush', "b,1,1,ok"], "row 2: a cell begins with"),
        (
            ["job,release,processing,note", 'a,0,4,"x', "b,1,1,", 'c,2,2,12"'],
            "row 2: a cell begins",
        ),
        (
            ["job\trelease\tprocessing\tnote", "z\t0\t1\tx", 'a\t0\t4\t"', 'b\t1\t1\t"'],
            "row 3: a cell",
        ),
        (['"Jobs of May', "job,release,processing", *ROWS], "row 1: a cell begins with"),
        (["Job ID,Processing Effort,Release Moment", *ROWS], "It has: Job ID, Processing Effort,"),
        (["job,release,work", *ROWS], "problem.columns.processing=HEADER"),
        (
            ["release,duration,length", "0,1,2"],
            "more than one column processing: duration and length",
        ),
        (["release,processing", "0,5%", "1,5"], "row 3, column processing: '5' has another unit"),
        (["release,processing", "0,$5", "1,5 €"], "another unit"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_whole_gets_a_message(lines, message):
    with pytest.raises(InputError) as caught:
        read_jobs(file(*lines))
    assert message in str(caught.value)


def test_a_misspelt_column_is_refused_with_the_nearest():
    overrides = ["problem=machine_scheduling", "problem.columns.relese=x"]
    assert "Did you mean release" in refusal("solve", file(*ROWS), *overrides)


def test_percent_and_currency_signs_are_numbers():
    layout = Layout(required=("share", "price"), text=(), rows_are="rows", max_rows=9)
    table = read_table(file("share;price", "14,5 %;-€1.200,50", "0;3 €"), layout)
    assert table.matrix(layout.required).tolist() == [[0.145, -1200.5], [0, 3]]


def test_edges_and_scenarios_go_by_other_names():
    for header, headers in (
        ("Source,Target,Cost,S1,S2", {}),
        ("u,v,now,Late 1,Late 2", {"scenario": "Late"}),
    ):
        graph = read_graph(file(header, "a,b,1,2,3"), headers)
        assert (graph.first.tolist(), graph.second.tolist()) == ([1], [[2], [3]])


@pytest.mark.parametrize(
    "times",
    [
        ("23:30", "24:15"),
        ("2025-03-01 23:30", "2025-03-02T00:15:00"),
        ("2025-03-01T23:30+01:00", "2025-03-01T23:15Z"),
        ("01.03.2025 23:30", "02.03.2025 00:15"),
        ("3/31/25 11:30 PM", "4/1/25 12:15 AM"),
        ("31/03/2025 23:30", "01/04/2025 00:15"),
        (datetime(2025, 3, 1, 23, 30), datetime(2025, 3, 2, 0, 15)),
        (pd.Timedelta("23:30:00"), pd.Timedelta("24:15:00")),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("writer", ["to_csv", "to_excel"])
def test_times_as_people_save_them(times, writer):
    frame = pd.DataFrame(
        [[*times, 0, 0, 1, 1]], columns=["Departure", "Arrival", *PLACES.split(",")]
    )
    getattr(frame, writer)("day.xlsx")
    timetable = read_timetable(Path("day.xlsx"))
    assert (timetable.ids, *timetable.start, *timetable.end) == (("1",), 1410, 1455)


def test_a_date_that_could_be_read_two_ways_gets_a_message():
    with pytest.raises(
        InputError, match=r"row 2, column end: .* the day, the month or the year first"
    ):
        read_timetable(file(f"start,end,{PLACES}", "03/01/2025 23:30,03/02/2025 0:15,0,0,1,1"))


def test_round_fractions_of_a_day_need_their_unit():
    frame = pd.DataFrame({"release": [0, 5], "processing": pd.to_timedelta(["6h", "12h"])})
    frame.to_excel("jobs.xlsx")
    assert "fractions of a day" in refusal("solve", "jobs.xlsx", "problem=machine_scheduling")


def test_a_row_of_data_above_the_header_is_not_passed_over():
    table = file("z,5,5", "job,release,processing", *ROWS)
    assert "row 1 looks like data" in refusal("solve", table, "problem=machine_scheduling")


def test_degrees_become_the_minutes_of_great_circles():
    # Across the date line, where longitudes jump.
    degrees = np.random.default_rng(0).normal([180, -17, 180, -17], 0.3, (9, 4))
    degrees[:, ::2] = (degrees[:, ::2] + 180) % 360 - 180
    header = "start,end,From Lon,From Lat,to_longitude,to_latitude"
    rows = [f"{k},{k},{','.join(map(str, row))}" for k, row in enumerate(degrees)]
    timetable = read_timetable(file(header, *rows), speed_kmh=60)
    lon1, lat1, lon2, lat2 = np.radians(degrees).T
    cosine = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(lon1 - lon2)
    minutes = np.linalg.norm(timetable.origin - timetable.destination, axis=1)
    assert_near(minutes, 6371 * np.arccos(cosine), 0.01)


def test_a_bus_timetable_is_solved_as_it_is():
    trips = ["A,7:00,8:00,13.40,52.52,13.06,52.39", "B,8:05,9:00,13.40,52.52,13.41,52.50"]
    for places, speed, cost, note in (
        ("start_lon,start_lat,end_lon,end_lat", 30, 2000, "has no delays"),
        ("start_lon,start_lat,end_lon,end_lat", 600, 1000, "at 600 km/h"),
    ):
        day = file(f"trip_id,departure_time,arrival_time,{places}", *trips)
        settings = ["problem=vehicle_scheduling", f"problem.speed_kmh={speed}"]
        result = succeed("solve", day, *settings, "--json")
        assert json.loads(result.stdout)["cost"] == cost
        assert note in result.stderr
