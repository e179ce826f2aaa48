"""Record what a release offers and what it stores, for the tests of this folder.

    PYTHONPATH=tests python tests/released/record.py tests/released/v1_aa3ffcb

Run it with the release installed in place of the checkout. The folder's name is the version of the
stored formats, and for a later release of that version its commit too. A recording is never made
again: it stands for what users already have.
"""

import ast
import importlib
import inspect
import json
import os
import pkgutil
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import numpy as np
import typer.main
import yaml

import inferopt.configs
from inferopt.cli.main import app
from inferopt.problems.spanning_tree.generator import generate_grid
from inferopt.problems.warcraft import Warcraft

from dispatch_data import TINY_DISPATCH, network_text, toy_network

PACKAGES = ("cli", "layers", "learning", "problems", "runner")
NOT_IMPORTED = "__main__"
PROJECT = Path("/tmp/project")
COMMAND = [sys.executable, "-m", "inferopt.cli"]
SIZES = [f"problem.data.n_{split}=4" for split in ("train", "val", "test")]
TIMETABLES = ["problem=vehicle_scheduling", "problem.data.n_tasks=12", *SIZES, "trainer.threads=1"]
SHORT_RUN = ["trainer.epochs=3", "trainer.min_steps=30", "trainer.threads=1"]
LONG_RUN = [*TIMETABLES, "trainer.epochs=40", "trainer.checkpoint_seconds=0"]
SWEEP = ["sweep", *LONG_RUN, "loss=mse", "seed=0,1,2", "launcher.workers=1"]
SEARCH = ["tune", *TIMETABLES, "trainer.epochs=2", "launcher.workers=1"]
PICK = ["problem=linear_program", "problem.model_file=pick.lp"]
HISTORY = ["problem.network_path=city.txt", "problem.data.path=history.csv"]
OPEN_WAVE = ["problem.network_path=city.txt", "problem.now=3:00"]
STOPPABLE = ["trainer.epochs=24", "trainer.checkpoint_seconds=0", "trainer.threads=1"]
# Runs whose checkpoints hold more than weights: a pool, a layer's noise or DAgger's labels.
WITH_STATE = {
    "pool": [*PICK, "problem.data.path=days.csv", "loss=contrastive", "trainer.solve_ratio=0.3"],
    "expected_cost": [*TIMETABLES, "loss=expected_cost", "problem.decoder=none"],
    "dagger": [*TINY_DISPATCH[:-1], "trainer.dagger_every=5", "trainer.dagger_episodes=1"],
}
# By name, the overrides that train a model, then the file that it decides on and how.
MODELS = {
    "warcraft": (["problem.data.size=6", *SIZES], "maps.npy"),
    "vehicle_scheduling": (TIMETABLES[1:], "timetable.csv"),
    "machine_scheduling": (["problem.data.sizes=20", "problem.decoder=none", *SIZES], "jobs.csv"),
    "spanning_tree": (
        ["problem.data.widths=8", "problem.data.second_stage_maxima=30", *SIZES],
        "edges.csv",
    ),
    "linear_program": (["problem.model_file=pick.lp", "problem.data.path=days.csv"], "days.csv"),
    "pairing": (["--config-dir", "pairing", "problem.days=6"], "features.npy"),
    "wide_table": ([*PICK, "problem.data.path=wide.csv", "problem.split_by=time"], "wide.csv"),
    "dispatch": ([*TINY_DISPATCH[:-1], "model.width=8"], "orders.csv", *OPEN_WAVE),
    "dispatch_history": ([*TINY_DISPATCH[:-1], *HISTORY, "model=linear"], "orders.csv", *OPEN_WAVE),
}


def arguments(function):
    """Such as "oracle epsilon=1.0 *rest". Defaults that are not plain values show as "…"."""
    try:
        parameters = inspect.signature(getattr(function, "py_func", function)).parameters
    except (TypeError, ValueError):
        return ""
    words = []
    for name, parameter in parameters.items():
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        word = stars + name + ":" * (parameter.kind == parameter.KEYWORD_ONLY)
        if parameter.default is not parameter.empty:
            is_plain = isinstance(parameter.default, bool | int | float | str | None)
            word += f"={parameter.default!r}".replace(" ", "_") if is_plain else "=…"
        words.append(word)
    return " ".join(words)


def defined_names(source):
    """The public names that a module's top level defines, as opposed to imports."""
    names = []
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            parts = [part for target in targets for part in ast.walk(target)]
            plain = [part for part in parts if isinstance(part, ast.Name)]
            names += [part.id for part in plain if isinstance(part.ctx, ast.Store)]
    return [name for name in names if not name.startswith("_")]


def module_interface(module):
    interface = {}
    for name in [*defined_names(inspect.getsource(module)), *getattr(module, "__all__", [])]:
        value = getattr(module, name)
        is_ours = getattr(value, "__module__", "").startswith("inferopt")
        interface[name] = arguments(value) if callable(value) and is_ours else ""
        if inspect.isclass(value) and value.__module__ == module.__name__:
            ours = [base for base in value.__mro__ if base.__module__.startswith("inferopt")]
            for member in sorted({key for base in ours for key in vars(base) if key[0] != "_"}):
                found = getattr(value, member)
                interface[f"{name}.{member}"] = arguments(found) if callable(found) else ""
    return interface


def modules():
    for package in (importlib.import_module(f"inferopt.{name}") for name in PACKAGES):
        yield package
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith(NOT_IMPORTED):
                yield importlib.import_module(found.name)


def flags(command=None, name="inferopt"):
    """Each command's options, and its arguments in order."""
    command = command or typer.main.get_command(app)
    found = {name: [word for parameter in command.params for word in parameter.opts]}
    for word, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{name} {word}")
    return found


def config_keys():
    def keys(node, prefix):
        for key, value in node.items():
            if key not in ("meta", "defaults"):
                is_group = isinstance(value, dict) and value
                yield from keys(value, f"{prefix}{key}.") if is_group else [f"{prefix}{key}"]

    folder = Path(inferopt.configs.__file__).parent
    return {
        f"{file.parent.name}/{file.stem}": list(keys(yaml.safe_load(file.read_bytes()), ""))
        for file in sorted(folder.glob("*/*.yaml"))
        if file.parent.name != "reproduce"
    }


def write_inputs(folder):
    def table(name, header, rows):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (folder / name).write_text("\n".join(lines) + "\n")

    rng = np.random.default_rng(0)
    maps = Warcraft({"size": 6, "n_test": 2, "seed": 9}).load("test")
    np.save(folder / "maps.npy", [sample.instance.image for sample in maps])
    np.save(folder / "features.npy", rng.uniform(-1, 1, (2, 45, 3)).round(2))
    header = "task,start,end,start_x,start_y,end_x,end_y,start_delay_1,end_delay_1"
    starts = rng.integers(400, 900, 12)
    rows = [[f"t{k}", at, at + 40, *rng.integers(0, 30, 6)] for k, at in enumerate(starts)]
    table("timetable.csv", header, rows)
    rows = [[f"j{k}", *rng.integers(1, [400, 100])] for k in range(15)]
    table("jobs.csv", "job,release,processing", rows)
    grid = generate_grid(rng, 5, 2, 30)
    rows = np.column_stack([grid.ends, grid.first, *grid.second]).tolist()
    table("edges.csv", "u,v,first_stage,scenario_1,scenario_2", rows)
    model = "Maximize\n a + b + c\nSubject To\n two: a + b + c <= 2\nBinaries\n a b c\nEnd\n"
    (folder / "pick.lp").write_text(model)
    sizes = rng.integers(1, 50, (15, 3)).tolist()
    rows = [
        [day, name, size, ["red", "blue"][size % 2], size + 9 * (size % 2)]
        for day, row in enumerate(sizes)
        for name, size in zip("abc", row, strict=True)
    ]
    table("days.csv", "instance,variable,size,colour,objective", rows)
    levels = rng.integers(5, 40, (30, 1)) + rng.integers(0, 6, (30, 4))
    rows = [
        [f"2024-03-{day + 1:02}", *row, 1 + day % 2, *(row[:3] ** 1.2 + rng.integers(0, 9, 3)) // 1]
        for day, row in enumerate(levels)
    ]
    table("wide.csv", "date,before1,before2,before3,before4,rhs:two,a,b,c", rows)
    (folder / "city.txt").write_text(network_text(toy_network()))
    orders = [[f"o{k}", k + 2, 3600, 14400 + 1800 * (k % 4), 1 + k % 5, 300] for k in range(12)]
    header = "order,location,open,close,demand,service"
    table("orders.csv", header, orders)
    rows = [[day, 3600 * rng.integers(0, 3), *order] for day in range(6) for order in orders[day:]]
    table("history.csv", f"day,release,{header}", rows)


def run(*words):
    return subprocess.run([*COMMAND, *words], check=True, stdout=subprocess.PIPE, text=True).stdout


def enter_new_project():
    shutil.rmtree(PROJECT, ignore_errors=True)
    PROJECT.mkdir()
    os.chdir(PROJECT)
    os.environ["INFEROPT_CACHE"] = str(PROJECT / "cache")


def record_models(out):
    enter_new_project()
    (out / "inputs").mkdir()
    write_inputs(out / "inputs")
    shutil.copytree(out / "inputs", PROJECT, dirs_exist_ok=True)
    shutil.copytree(out.parents[2] / "examples" / "pairing", "pairing")
    decisions = {}
    for name, (overrides, file, *settings) in MODELS.items():
        is_named = overrides[0].startswith("problem=")
        run("train", *[f"problem={name}"] * (not is_named), *overrides, *SHORT_RUN)
        run("export", "latest", str(out / "models" / name))
        rows = run("predict", "latest", file, *settings, "--trust-code").splitlines()
        decisions[name] = {"input": file, "overrides": settings, "rows": rows}
    return decisions


def stop_midway(words, earlier_runs):
    """Stop the command once the run after so many others has checkpoints past epoch 10."""
    before, seen = set(PROJECT.glob(".inferopt/checkpoints/*")), set()
    process = subprocess.Popen([*COMMAND, *words])
    while len(seen) <= earlier_runs:
        files = PROJECT.glob(".inferopt/checkpoints/*/epoch_*1?.checkpoint")
        seen |= {file.parent for file in files} - before
        time.sleep(0.002)
    process.send_signal(signal.SIGTERM)
    process.wait()
    (folder,) = set(PROJECT.glob(".inferopt/checkpoints/*")) - before
    return folder.name


def record_project(out):
    """A store with a search, and with sweeps and a run that were stopped; and how each ends."""
    enter_new_project()
    for name in ("pick.lp", "days.csv"):
        shutil.copy(out / "inputs" / name, PROJECT)
    with_state = {
        name: ["sweep", *overrides, *STOPPABLE, "seed=1,2", "launcher.workers=1"]
        for name, overrides in WITH_STATE.items()
    }
    stopped_with_state = {name: stop_midway(words, 1) for name, words in with_state.items()}
    search = json.loads(run(*SEARCH, "--trials", "1", "--json"))
    stopped_in_sweep = stop_midway(SWEEP, earlier_runs=1)
    stopped = stop_midway(["train", *LONG_RUN], earlier_runs=0)

    def without_pictures(entry):
        return None if entry.name.endswith((".png", ".lock")) else entry

    with tarfile.open(out / "project.tar.xz", "w:xz") as archive:
        archive.add(PROJECT, ".", filter=without_pictures)
    return {
        "folder": str(PROJECT),
        "search": {"command": SEARCH, "end": search},
        "sweep": {
            "command": SWEEP,
            "stopped": stopped_in_sweep,
            "end": json.loads(run(*SWEEP, "--json")),
        },
        "run": json.loads(run("resume", stopped, "--json")),
        "with_state": {
            name: {
                "command": words,
                "stopped": stopped_with_state[name],
                "end": json.loads(run(*words, "--json")),
            }
            for name, words in with_state.items()
        },
    }


def main(out):
    out.mkdir()
    recorded = {
        "interface": {
            "modules": {module.__name__: module_interface(module) for module in modules()},
            "flags": flags(),
            "config_keys": config_keys(),
        },
        "decisions": record_models(out),
        "project": record_project(out),
    }
    for name, content in recorded.items():
        text = json.dumps(content, indent=1, ensure_ascii=False)
        (out / f"{name}.json").write_text(text + "\n", encoding="utf-8")
    shutil.rmtree(PROJECT)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
