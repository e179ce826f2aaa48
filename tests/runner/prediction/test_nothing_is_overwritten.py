"""No output replaces what a user or a run needs, and a damaged model is noticed."""

import json
import os
from pathlib import Path

import pytest

from inferopt.learning.storage.model_folder import StoredModel

from planning_data import FILES, PRICES, write, write_prices
from support import refusal, succeed


@pytest.fixture
def _trained():
    write_prices(20)
    write("next.csv", "date,heat,tea,coffee\n2025-01-01,1,9,9\n")
    succeed("train", *PRICES)
    succeed("export", "latest", "folder")


@pytest.mark.usefixtures("_trained")
def test_no_output_replaces_an_input_the_training_data_a_model_or_the_store():
    os.link("days.csv", "linked.csv")
    Path("pointer.csv").symlink_to("days.csv")
    artifact = next(Path("mlruns").rglob("config.yaml"))
    kept = ["days.csv", "./m.lp", "linked.csv", "pointer.csv", "mlflow.db", artifact]
    kept += ["folder/model.json", "folder/weights.safetensors"]
    commands = [["predict", "latest", "next.csv"], ["predict", "folder", "next.csv"]]
    commands += [["solve", "next.csv", *FILES], ["compare"]]
    for file in kept:
        before = Path(file).read_bytes()
        for command in commands:
            assert "would overwrite" in refusal(*command, "--out", file)
        assert file == "mlflow.db" or Path(file).read_bytes() == before
    other = write("other.lp", Path("m.lp").read_text())
    named = ["predict", "latest", "next.csv", f"problem.model_file={other}"]
    assert "problem.model_file" in refusal(*named, "--out", other)


@pytest.mark.usefixtures("_trained")
def test_an_earlier_output_is_replaced_and_keeps_its_mode():
    write("folder/plan.csv", "old").chmod(0o600)
    succeed("predict", "folder", "next.csv", "--out", "folder/plan.csv")
    assert Path("folder/plan.csv").read_text().startswith("date,")
    assert Path("folder/plan.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.usefixtures("_trained")
def test_a_changed_byte_of_a_model_is_damage_but_another_layout_is_not():
    weights, description = Path("folder/weights.safetensors"), Path("folder/model.json")
    whole, text = weights.read_bytes(), description.read_text()
    weights.write_bytes(whole[:-1] + bytes([whole[-1] ^ 1]))
    assert "is damaged" in refusal("predict", "folder", "next.csv")
    weights.write_bytes(whole)
    for old, new in (('"schema"', '"scheme"'), ('"unit": ', '"unit": 1'), ('"digest"', '"d"')):
        description.write_text(text.replace(old, new))
        assert "is damaged" in refusal("predict", "folder", "next.csv")
    description.write_text(json.dumps(json.loads(text), indent=7), newline="\r\n")
    succeed("predict", "folder", "next.csv")


@pytest.mark.usefixtures("_trained")
def test_a_failed_export_can_be_tried_again(monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    Path("empty").mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(StoredModel, "write_description", fail)
        assert "No space" in refusal("export", "latest", "empty")
    succeed("export", "latest", "empty")


def test_a_benchmark_keeps_the_files_that_were_edited():
    sizes = [f"problem.data.n_{split}=6" for split in ("train", "val", "test")]
    command = ["benchmark", "problem=grid_path", "loss=two_stage", *sizes, "trainer.epochs=1"]
    command += ["--seeds=1", "launcher.workers=1"]
    succeed(*command, "--trials=1")
    succeed(*command, "--trials=2")
    assert "trials: 2" in Path("study/study.yaml").read_text()
    assert not list(Path("study").glob("*new*"))
    for name in ("study.yaml", "report.md"):
        write(f"study/{name}", "# mine\n" + Path("study", name).read_text())
    for _ in range(2):
        succeed(*command, "--trials=1")
        assert Path("study/report.md").read_text().startswith("# mine")
        assert Path("study/study.yaml").read_text().startswith("# mine")
        assert "trials: 1" in Path("study/study.new.yaml").read_text()
