"""Training, and users' edge lists, through the command."""

import numpy as np
import pytest

from inferopt.problems.spanning_tree.generator import generate_grid

from support import as_json, refusal, slow_if, trainer_and_data

PROBLEM = "problem=spanning_tree"
TINY = [PROBLEM, "trainer.epochs=6", "problem.data.widths=8"]
TINY += [f"problem.data.n_{split}=20" for split in ("train", "val", "test")]
# Build Oslo–007 now, by the cheaper of its two edges, and reach $x^ later from either side.
EDGES = """u,v,first_stage,scenario_1,scenario_2
Oslo,007,2.5,9,9
007,Oslo,1.5,9,9
007,$x^,5,1,8
Oslo,$x^,5,8,2
Oslo,Oslo,0,0,0
"""


def write_grid(path, scale=1, order=slice(None)):
    grid = generate_grid(np.random.default_rng(7), 12, 10, 25)
    costs = (np.vstack([grid.first, grid.second]).T * float(scale)).tolist()
    rows = [",".join(map(str, [*ends, *row])) for ends, row in zip(grid.ends, costs, strict=True)]
    header = "u,v,first_stage," + ",".join(f"scenario_{number}" for number in range(1, 11))
    path.write_text("\n".join([header, *rows[order]]))
    return path


@pytest.mark.parametrize("method", ["lagrangian", "exact"])
def test_solve_gives_the_plan_worked_out_on_paper(tmp_path, method):
    (tmp_path / "edges.csv").write_text(EDGES)
    options = ["--method", method, "--out", "plan.csv", "--plot", "plan.png"]
    summary = as_json("solve", "edges.csv", PROBLEM, *options)
    assert (summary["cost"], summary["optimal"]) == (1.5 + (1 + 2) / 2, True)
    assert (tmp_path / "plan.csv").read_text() == "u,v\n007,Oslo\n"
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.pictures
@pytest.mark.parametrize(
    "choice",
    [
        slow_if(one != "model=gnn", one)
        for one in ("model=gnn", "model=linear", "loss=expected_cost")
    ],
)
def test_a_model_learns_and_ignores_the_scale_and_order_of_a_file(tmp_path, choice):
    report = as_json("train", *TINY, choice)
    trivial = min(report["baselines"][name]["test_gap_pct"] for name in ("all_now", "all_later"))
    assert 0 < report["metrics"]["test_gap_pct"] < trivial / 2
    assert "lower bound" in report["data"]["reference"]
    assert list(tmp_path.rglob("gap_vs_time.png"))
    plain = as_json("predict", "latest", write_grid(tmp_path / "grid.csv"))["cost"]
    for scale in (1000, 0.001):
        scaled = write_grid(tmp_path / "scaled.csv", scale, slice(None, None, -1))
        assert as_json("predict", "latest", scaled)["cost"] == pytest.approx(scale * plain)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EDGES + "far,away,1,1,1", "No path joins '$x^' and 'away'"),
        (EDGES + "Oslo,far,1,,1", "row 7, column scenario_1: the cell is empty"),
        ("u,v,first_stage\na,b,1", "the header has no column scenario_1"),
        ("u,v,first_stage" + "".join(f",scenario_{k}" for k in range(201)) + "\na,b,1", "is 200"),
    ],
    ids=range(4),
)
def test_a_bad_edge_list_gets_a_message(tmp_path, text, message):
    (tmp_path / "edges.csv").write_text(text)
    assert message in refusal("solve", "edges.csv", PROBLEM)


@pytest.mark.parametrize("seed", [2, 7])
def test_experience_does_not_settle_on_building_nothing(seed):
    trainer, data = trainer_and_data(*TINY, "loss=expected_cost", f"seed={seed}")
    assert min(epoch["val_gap_pct"] for epoch in trainer.epochs(data)) < 30  # all_later has 69
