"""No lost work: checkpoints, kills, and failures of the disk and of the store."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys

import pytest
import torch

from inferopt.learning.training.trainer import Trainer
from inferopt.problems import InputError
from inferopt.runner.configuration.config import resolve
from inferopt.runner.runs import store
from inferopt.runner.training import checkpoint
from inferopt.runner.training.checkpoint import Checkpoints, Snapshot

from support import (
    COMMAND,
    TINY_TIMETABLES,
    TINY_WARCRAFT,
    as_json,
    curves,
    figures,
    free_port,
    invoke,
    refusal,
    start,
    stored_runs,
    succeed,
    trainer_and_data,
    wait_until,
)

EVERY_EPOCH = [*TINY_TIMETABLES, "trainer.checkpoint_seconds=0"]


def fail_in_epoch(patch, number, error):
    train_epoch = Trainer._train_epoch

    def cut_short(self, epoch, samples):
        loss = train_epoch(self, epoch, samples)
        if epoch == number:
            raise error
        return loss

    patch.setattr(Trainer, "_train_epoch", cut_short)


def interrupted(*overrides):
    with pytest.MonkeyPatch.context() as patch:
        fail_in_epoch(patch, 4, KeyboardInterrupt())
        result = invoke("train", *overrides)
    assert (result.exit_code, "inferopt resume" in result.stderr) == (130, True)
    run = stored_runs()[0]
    assert run.info.status == "KILLED"
    return Checkpoints(run.info.run_id)


@pytest.mark.parametrize(
    "choice",
    ["loss=fenchel_young", "loss=expected_cost", "loss=generic", "layer=imle", "loss=spo_plus"],
)
def test_a_restored_trainer_goes_on_exactly(choice):
    whole, data = trainer_and_data(*TINY_WARCRAFT, choice)
    snapshots = [Snapshot.of(whole) for _ in whole.epochs(data)]
    resumed, data = trainer_and_data(*TINY_WARCRAFT, choice)
    snapshots[1].restore(resumed)
    assert len(list(resumed.epochs(data))) == 2
    assert list(map(figures, resumed.history)) == list(map(figures, whole.history))
    assert all(map(torch.equal, resumed.parameters, whole.parameters))
    assert figures(resumed.keep_best(data)[1]) == figures(whole.keep_best(data)[1])


def test_ctrl_c_saves_and_resume_finishes_the_same_run():
    whole = as_json("train", *TINY_TIMETABLES)
    checkpoints = interrupted(*TINY_TIMETABLES)
    assert len(checkpoints.newest(resolve(TINY_TIMETABLES)).facts["history"]) == 4
    resumed = as_json("resume")
    assert resumed["run_id"] == checkpoints.run_id
    assert figures(resumed["metrics"]) == figures(whole["metrics"])
    assert curves(resumed["run_id"]) == curves(whole["run_id"])
    assert not checkpoints.folder.exists()
    assert as_json("resume", resumed["run_id"]) == resumed
    assert "no unfinished run" in refusal("resume")


def test_only_a_trusted_run_may_bring_its_folder_of_code(tmp_path, monkeypatch):
    (tmp_path / "mine").mkdir()
    interrupted(*TINY_TIMETABLES, "--config-dir", tmp_path / "mine")
    monkeypatch.setattr(
        sys, "path", [folder for folder in sys.path if folder != str(tmp_path / "mine")]
    )
    succeed("resume")
    assert str(tmp_path / "mine") not in sys.path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sign", "status"), [(signal.SIGKILL, "RUNNING"), (signal.SIGTERM, "KILLED")]
)
def test_a_killed_process_resumes_with_no_point_lost_or_doubled(tmp_path, sign, status):
    overrides = [*EVERY_EPOCH, "trainer.epochs=60"]
    whole = as_json("train", *overrides)
    process = start("train", *overrides)
    wait_until(lambda: list(tmp_path.rglob("epoch_*1?.checkpoint")))
    process.send_signal(signal.SIGSTOP)
    assert "still training" in refusal("resume")
    process.send_signal(sign)
    process.send_signal(signal.SIGCONT)
    process.communicate()
    assert stored_runs()[0].info.status == status
    resumed = as_json("resume")
    assert figures(resumed["metrics"]) == figures(whole["metrics"])
    assert curves(resumed["run_id"]) == curves(whole["run_id"])


def test_a_damaged_checkpoint_gives_way_to_the_one_before():
    whole = as_json("train", *EVERY_EPOCH)
    older, newer = sorted(interrupted(*EVERY_EPOCH).folder.glob("*.checkpoint"))
    good = older.read_bytes()
    newer.write_bytes(newer.read_bytes()[:-1] + b"?")
    older.write_bytes(good[:100])
    assert "every checkpoint" in refusal("resume")
    older.write_bytes(good)
    result = succeed("resume", "--json")
    assert f"{newer} is damaged" in result.stderr
    assert curves(json.loads(result.stdout)["run_id"]) == curves(whole["run_id"])


def test_a_full_disk_leaves_the_last_good_checkpoint(monkeypatch):
    checkpoints = interrupted(*EVERY_EPOCH)
    before = {file: file.read_bytes() for file in checkpoints.folder.glob("*.checkpoint")}

    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.os, "fsync", no_space)
        assert "No space left on device" in refusal("resume")
    assert {file: file.read_bytes() for file in checkpoints.folder.glob("*.checkpoint")} == before
    assert "resuming after epoch 3" in succeed("resume").stderr


@pytest.mark.slow
def test_a_server_that_stops_gives_a_message_and_the_run_resumes(tmp_path, monkeypatch):
    port = free_port()
    store.connect()

    def serve():
        command = [*COMMAND, "ui", "--port", str(port)]
        environment = os.environ | {"MLFLOW_TRACKING_URI": ""}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(command, env=environment, start_new_session=True, **quiet)

    def is_up():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    server, train_epoch = serve(), Trainer._train_epoch

    def stop_the_server(self, epoch, samples):
        if epoch == 3:
            os.killpg(server.pid, signal.SIGKILL)
            wait_until(lambda: not is_up())
        return train_epoch(self, epoch, samples)

    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    try:
        wait_until(is_up)
        with monkeypatch.context() as patch:
            patch.setattr(Trainer, "_train_epoch", stop_the_server)
            assert "the server does not answer" in refusal("train", *TINY_TIMETABLES)
        server.wait()
        server = serve()
        wait_until(is_up)
        result = succeed("resume", "--json")
        assert "resuming after epoch" in result.stderr
        whole = as_json("train", *TINY_TIMETABLES)
        assert curves(json.loads(result.stdout)["run_id"]) == curves(whole["run_id"])
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()


@pytest.mark.slow
def test_four_commands_at_once_share_a_new_store_and_an_empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("INFEROPT_CACHE", str(tmp_path / "cache"))
    processes = [start("train", *TINY_TIMETABLES, "--json") for _ in range(4)]
    reports = [json.loads(process.communicate()[0]) for process in processes]
    assert [run.info.status for run in stored_runs()] == ["FINISHED"] * 4
    assert all(figures(report["metrics"]) == figures(reports[0]["metrics"]) for report in reports)


def test_a_run_that_waits_for_its_twin_outlives_the_deletion_of_its_folder(monkeypatch):
    acquire, failures = checkpoint.FileLock.acquire, [FileNotFoundError()]

    def deleted_at_first(lock, **options):
        if failures:
            Checkpoints("twin").discard()
            raise failures.pop()
        return acquire(lock, **options)

    monkeypatch.setattr(checkpoint.FileLock, "acquire", deleted_at_first)
    with Checkpoints("twin").owned(wait=True), pytest.raises(InputError, match="another process"):
        Checkpoints("twin").owned(wait=False).__enter__()
