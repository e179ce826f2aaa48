"""A unit that is in doubt stops a command, until the user has stated it."""

import pandas as pd
import pytest

from planning_data import write
from support import as_json, refusal

FIRM = ["solve", "t.csv", "problem=dispatch", "problem.depot=[50,8]", "problem.now=9:00"]
FIRM += ["--time-limit=0.05"]
VEHICLES = ["solve", "t.csv", "problem=vehicle_scheduling"]


def write_orders(header, *services):
    rows = [f"o{k},50.01,8.01,9:00,9:15,1,{service}\n" for k, service in enumerate(services)]
    write("t.csv", f"order,latitude,longitude,open,close,demand,{header}\n" + "".join(rows))


def routes(*arguments):
    return as_json(*arguments)["measures"]["routes"]


def test_a_short_service_time_needs_its_unit():
    write_orders("service", 15, 15, 75)
    assert "'service (min)'" in refusal(*FIRM)
    for header, count in (("service (min)", 3), ("service (s)", 1)):
        write_orders(header, 15, 15, 75)
        assert routes(*FIRM) == count
    write_orders("service", 900, 900, 900)
    assert routes(*FIRM) == 3


@pytest.mark.parametrize("header", ["Minutes on site", "MinutesAtDoor", "mins"])
def test_a_unit_may_stand_anywhere_in_a_header(header):
    write_orders(header, 75, 75)
    assert routes(*FIRM, f"problem.columns.service={header}") == 2


def test_a_column_that_the_user_names_must_be_there():
    write_orders("Stay (min)", 75, 75)
    assert "problem.columns.service=null" in refusal(*FIRM, "problem.columns.service=Wait")


def test_fixed_costs_need_a_price_of_driving():
    write_orders("service (min)", 1)
    write("vans.csv", "vehicle,capacity,start,end,fixed_cost\nVan,9,8:00,17:00,40\n")
    fleet = [*FIRM, "problem.fleet_path=vans.csv", "problem.unserved_cost=900"]
    assert "problem.cost_per_hour" in refusal(*fleet)
    assert 40 < as_json(*fleet, "problem.cost_per_hour=30")["cost"] < 45


def test_x_and_y_that_look_like_degrees_need_their_unit():
    header = "task,start,end,start_x,start_y,end_x,end_y\n"
    write("t.csv", header + "a,7:00,7:30,4.41,51.2,4.42,51.21\nb,7:35,8:00,4.71,50.88,4.7,50.9\n")
    assert "problem.coordinates=degrees" in refusal(*VEHICLES)
    for unit, count in (("degrees", 2), ("minutes", 1)):
        assert as_json(*VEHICLES, f"problem.coordinates={unit}")["measures"]["vehicles"] == count


def test_a_workbook_s_fractions_beside_clock_times_need_their_unit():
    jobs = pd.DataFrame({"job": ["a", "b"], "release": ["0:00", "0:00"], "processing": [0.25, 0.5]})
    jobs.to_excel("t.xlsx", index=False)
    assert "'processing (days)'" in refusal("solve", "t.xlsx", "problem=machine_scheduling")
    jobs.rename(columns={"processing": "processing (days)"}).to_excel("t.xlsx", index=False)
    assert as_json("solve", "t.xlsx", "problem=machine_scheduling")["cost"] == 360 + 1080
