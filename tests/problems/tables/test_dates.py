"""The one parser of dates, and units of time in headers."""

from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

from inferopt.problems.machine_scheduling.files import read_jobs
from inferopt.problems.tables.dates import has_date, parse_date, time_order, without_clock
from inferopt.problems.tables.units import split_time_unit
from inferopt.problems.vehicle_scheduling.files import read_timetable

FORMS = ["%Y-%m-%d", "%d.%m.%y", "%m/%d/%Y", "%d-%b-%Y", "%d%b%Y", "%B %d, %Y", "%a, %d %b %Y"]
FORMS += ["%A %d %B %Y", "%Y-%b-%d", "%Y年%m月%d日", "%d-%b-%y %I:%M %p", "%Y%m%d", "%G-W%V-%u"]


@pytest.mark.parametrize("form", FORMS)
def test_days_in_any_spelling_are_put_in_order(form):
    days = pd.Series(pd.date_range("2023-11-20", periods=90)).sample(frac=1, random_state=0)
    assert time_order(days.dt.strftime(form).tolist(), "Date") == days.argsort().tolist()


@pytest.mark.parametrize(
    "text",
    [
        "7. März 2025 14:30",
        "vendredi 7 mars 2025 14h30",
        "7 de marzo de 2025, 14:30",
        "March 7th, 2025 at 2:30 PM",
        "07MAR2025:14:30:00",
        "07.03.2025 14:30 - 07.03.2025 15:30 (CET/CEST)",
        "2025/03/07 14:30:00 UTC",
    ],
)
def test_a_date_and_time_is_read_as_its_writer_meant(text):
    assert parse_date(text) == datetime(2025, 3, 7, 14, 30)
    assert parse_date(without_clock(text)) == datetime(2025, 3, 7)


@pytest.mark.parametrize("text", ["slot 12", "12-abc-2024", "3 jui 2024", "Mar", "1.5", "run 1-2"])
def test_other_text_is_no_date(text):
    assert not has_date(text)


def test_ids_tell_the_time_only_where_they_can():
    assert (
        time_order(["45301", "45292"], "date") == time_order(["Feb 2024", "Dec 2023"], "") == [1, 0]
    )
    assert time_order(["45301", "45292"], "instance") is time_order(["b", "a"], "date") is None
    with pytest.raises(ValueError, match="such as '1/2/2024'"):
        time_order(["1/2/2024", "1/1/2024", "3/1/2024"], "date")
    with pytest.raises(ValueError, match="such as '2024-02-30'"):
        time_order(["2024-02-28", "2024-02-30"], "date")


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *(("StopMinutes", "minutes"), ("stop_in_min", "minutes"), ("Stop [hrs]", "hours")),
        *(("stop_s", "seconds"), ("Stop (d)", "days"), ("Admin", None), ("Release day", None)),
    ],
)
def test_a_header_may_end_in_a_unit(header, unit):
    assert split_time_unit(header)[1] == unit


def test_every_problem_reads_times_in_the_unit_of_their_header():
    Path("jobs.csv").write_text("job,Release (h),Duration (min)\na,0,45\nb,1.5,10")
    jobs = read_jobs(Path("jobs.csv"))
    assert (jobs.release.tolist(), jobs.processing.tolist()) == ([0, 90], [45, 10])
    Path("jobs.csv").write_text("job,Release (h),Duration (h)\na,0,45\nb,1.5,10")
    assert read_jobs(Path("jobs.csv")).release.tolist() == [0, 1.5]
    header = "task,start,end,start_x,start_y,end_x,end_y\n,h,s,km,km,km,km\n"
    Path("trips.csv").write_text(header + "a,7.5,28800,0,0,5,5")
    timetable = read_timetable(Path("trips.csv"))
    assert (timetable.start[0], timetable.end[0]) == (450, 480)


@pytest.mark.parametrize(
    ("times", "minutes"),
    [("45730.3125,45730.3472222222", (450, 500)), ("45730.25,45790.5", (45730.25, 45790.5))],
)
def test_a_spreadsheets_dates_and_times_are_told_from_minutes(times, minutes):
    Path("trips.csv").write_text(f"task,start,end,start_x,start_y,end_x,end_y\na,{times},0,0,5,5")
    timetable = read_timetable(Path("trips.csv"))
    assert (timetable.start[0], timetable.end[0]) == minutes
