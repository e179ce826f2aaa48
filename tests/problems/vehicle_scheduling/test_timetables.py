"""Users' timetables, through the command."""

import numpy as np
import pytest

from inferopt.problems.vehicle_scheduling import VehicleScheduling

from support import as_json, refusal, succeed

PROBLEM = "problem=vehicle_scheduling"
TINY = [PROBLEM, "trainer.epochs=3", *(f"problem.data.n_{s}=6" for s in ("train", "val", "test"))]
HEADER = (
    "task,start,end,start_x,start_y,end_x,end_y,start_delay_1,start_delay_2,end_delay_1,end_delay_2"
)
# From 007 to NA takes 5 of the 10 spare minutes, so NA inherits 0 and then 25 − 5 − 2 = 18.
TASKS = [
    "NA,8:10,9:00,3,4,0,0,0,2,1,3",
    "007,7:00,8:00,0,0,0,0,0,0,4,25",
    "=$\\x{ [b],7:30,25:10:00,0,0,0,0,0,0,0,0",
]
COST = 2 * 1000 + 2 * ((1 + 3) + (4 + 25) + 18) / 2
SCHEDULE = "vehicle,position,task\n1,1,007\n1,2,NA\n2,1,'=$\\x{ [b]\n"


def write(folder, *lines, name="day.csv"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text("\n".join(lines))
    return folder / name


@pytest.mark.parametrize("method", ["exact", "milp", "column_generation", "local_search"])
def test_solve_gives_the_schedule_worked_out_on_paper(tmp_path, method):
    day, out = write(tmp_path, HEADER, *TASKS), tmp_path / "out.csv"
    summary = as_json("solve", day, PROBLEM, "--method", method, "--out", out)
    assert summary["cost"] == pytest.approx(COST)
    assert summary["optimal"] == (method != "local_search")
    assert out.read_text() == SCHEDULE


@pytest.mark.slow
@pytest.mark.parametrize("model", ["linear", "mlp"])
def test_an_exported_model_takes_raw_timetables_and_draws_them(tmp_path, model):
    trained = as_json("train", *TINY, f"model={model}")
    succeed("export", trained["run_id"], tmp_path / "model")
    again = as_json("evaluate", tmp_path / "model")
    assert again["metrics"]["test_cost_per_task"] == trained["metrics"]["test_cost_per_task"]
    day, picture = write(tmp_path, HEADER, *TASKS), tmp_path / "routes.png"
    assert succeed("predict", tmp_path / "model", day, "--plot", picture).stdout == SCHEDULE
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_features_do_not_depend_on_where_the_day_and_the_map_begin(tmp_path):
    def features(shift):
        rows = [
            f"{k},{90 * k + shift},{90 * k + 30 + shift},{k + shift},0,{shift},k,0,1,2,3"
            for k in range(4)
        ]
        day = write(tmp_path, HEADER, *(row.replace("k", "1") for row in rows))
        return VehicleScheduling().read(day, False)[0].features

    np.testing.assert_allclose(features(0), features(100_000), atol=1e-3)


def test_a_travel_table_replaces_distances(tmp_path):
    day = write(tmp_path, HEADER, *TASKS)

    def solve(*trips, source=day, run=as_json):
        travel = write(tmp_path, "from,to,minutes", *trips, name="travel.csv")
        return run("solve", source, PROBLEM, f"problem.travel_path={travel}")

    assert solve("007,NA,10")["cost"] == pytest.approx(COST + 2 * (4 + 5) / 2)
    assert solve("007,NA,11")["cost"] == pytest.approx(COST + 1000 - 18)
    assert solve("NA,007,11")["cost"] == pytest.approx(COST)
    cut = [",".join(line.split(",")[:3] + line.split(",")[7:]) for line in (HEADER, *TASKS)]
    unplaced = write(tmp_path, *cut, name="unplaced.csv")
    assert solve("007,NA,5", source=unplaced)["cost"] == pytest.approx(COST)
    assert solve("NA,007,5", source=unplaced)["cost"] == pytest.approx(COST + 1000 - 18)
    assert "row 2, column from: '7' is not a task" in solve("7,NA,5", run=refusal)
    assert "row 3, column minutes" in solve("007,NA,5", "007,NA,6", run=refusal)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER, TASKS[0], "b,9:00,8:59,0,0,0,0,0,0,0,0"], "row 3, column end: task 'b' ends at"),
        (
            [HEADER, TASKS[0], "", TASKS[0]],
            "row 4, column task: the id 'NA' is already used in row 2",
        ),
        ([HEADER, "b,1,2,0,,0,0,0,0,0,0"], "row 2, column start_y: the cell is empty"),
        ([HEADER, "b,1,2,0,0,0,0,0,0,0"], "row 2, column end_delay_2: the cell is empty"),
        ([HEADER.replace("end_x", "x"), *TASKS], "row 1: the header has no column end_x"),
        ([HEADER.replace(",end,", ",stop,"), *TASKS], "row 1: the header has no column end."),
        ([HEADER.replace("end_delay_2", "x"), *TASKS], "no column end_delay_2"),
        ([HEADER, *(f"{k},1,2,0,0,0,0,0,0,0,0" for k in range(2001))], "limit of 2,000 tasks"),
        ([HEADER + "".join(f",end_delay_{k}" for k in range(3, 502)), *TASKS], "limit is 500"),
    ],
)
def test_a_bad_timetable_gets_its_row_and_column(tmp_path, lines, message):
    assert message in refusal("solve", write(tmp_path, *lines), PROBLEM)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("problem.data.n_tasks=2001", "problem.data.n_tasks"),
        ("problem.data.n_scenarios=501", "problem.data.n_scenarios"),
        ("problem.data.labels=exakt", "Did you mean exact"),
        ("problem.vehicle_cost=0", "problem.vehicle_cost"),
        ("problem.travel_path=travel.csv", "give problem.data.path"),
        ("loss=spo_plus", "true objective"),
        ("loss=expected_cost layer=perturbed_mult", "would get no gradient"),
    ],
)
def test_bad_settings_are_refused(override, message):
    assert message in refusal("train", PROBLEM, *override.split())


def test_training_on_a_folder_labels_each_file_by_its_content(tmp_path):
    write(tmp_path / "days" / "train", HEADER, *TASKS[1:])
    write(tmp_path / "days" / "val", HEADER, *TASKS)
    on_files = [*TINY, f"problem.data.path={tmp_path / 'days'}"]
    assert "add problem.data.n_test=0" in refusal("train", *on_files)
    report = as_json("train", *on_files, "problem.data.n_test=0")
    assert (report["data"]["kind"], report["data"]["reference"]) == ("files", "the optimum")
    assert report["metrics"]["val_cost"] == pytest.approx(COST)
    write(tmp_path / "days" / "val", HEADER, *TASKS[:2])
    edited = as_json("evaluate", report["run_id"])["metrics"]
    assert (edited["val_cost"], edited["val_gap_pct"]) == pytest.approx((COST - 1000, 0))


def test_a_large_split_keeps_nothing_that_it_derives(monkeypatch):
    monkeypatch.setattr(VehicleScheduling, "kept_bytes", 0)
    samples = VehicleScheduling({"n_tasks": 5, "n_test": 3}).load("test")
    assert len([sample.instance.features for sample in samples]) == 3
    assert not any("features" in vars(sample.instance) for sample in samples[:])
