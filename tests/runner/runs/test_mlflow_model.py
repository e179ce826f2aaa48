"""A run's model in MLflow's own tools: `pyfunc`, the registry and the server."""

import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path

import mlflow
import mlflow.pyfunc
import pandas as pd
import pytest

from inferopt import InputError
from inferopt.pyfunc import ServedModel
from inferopt.runner.runs import store

from planning_data import PRICES, write_prices
from support import ROOT, as_json, free_port, wait_until

TOMORROW = pd.DataFrame({"date": ["2025-01-01", "2025-01-02"], "heat": [0.0, 1.9]})


@pytest.fixture(autouse=True)
def _this_store():
    mlflow.set_tracking_uri(store.tracking_uri())
    yield
    mlflow.set_tracking_uri(None)


def trained(*overrides):
    write_prices()
    return f"runs:/{as_json('train', *PRICES, *overrides)['run_id']}/model"


def test_a_registered_model_has_a_signature_and_decides_by_the_verdict():
    mlflow.register_model(trained(), "tea")
    for file in ("m.lp", "days.csv"):
        Path(file).unlink()
    model = mlflow.pyfunc.load_model("models:/tea/1")
    signature = model.metadata.signature
    assert signature.inputs.required_input_names() == ["heat"]
    plan = model.predict(TOMORROW)
    assert list(plan) == signature.outputs.input_names()
    assert plan["solution:tea"].tolist() == [0, 1]
    assert plan.date.tolist() == TOMORROW.date.tolist()
    assert model.predict(TOMORROW, {"method": "mean"})["solution:tea"].nunique() == 1
    assert model.predict(TOMORROW.assign(heat=[0, 2]))["solution:tea"].tolist() == [0, 1]
    assert not list(Path("mlruns").rglob("*.pkl"))


def test_the_signature_drops_no_limit_that_training_did_not_have():
    plan = mlflow.pyfunc.load_model(trained()).predict(TOMORROW.assign(**{"rhs:one": 3.0}))
    assert plan["solution:tea"].tolist() == [0, 3]


def test_a_users_code_runs_only_when_it_is_trusted(monkeypatch):
    folder = ["--config-dir", ROOT / "examples" / "pairing", "problem=pairing", "problem.days=6"]
    uri = f"runs:/{as_json('train', *folder, 'trainer.epochs=1')['run_id']}/model"
    with pytest.raises(InputError, match="INFEROPT_TRUST_CODE=1"):
        mlflow.pyfunc.load_model(uri)
    monkeypatch.setenv("INFEROPT_TRUST_CODE", "1")
    assert mlflow.pyfunc.load_model(uri).predict([[0.1, 0.2, 0.3]] * 45).value.sum() == 5


def test_a_request_cannot_name_a_file():
    with pytest.raises(InputError, match="must be a table or an array"):
        ServedModel(None).predict("days.csv")


@pytest.mark.slow
def test_the_server_answers_with_a_plan():
    uri, port = trained(), free_port()
    command = ["mlflow", "models", "serve", "-m", uri, "-h", "127.0.0.1", "-p", str(port)]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MLFLOW_TRACKING_URI": store.tracking_uri()}

    def ask(page, body=None):
        data = None if body is None else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(f"http://127.0.0.1:{port}/{page}", data, headers)
        with urllib.request.urlopen(request, timeout=60) as answer:
            return answer.read()

    def is_up():
        assert server.poll() is None
        with suppress(OSError):
            return ask("ping") is not None

    server = subprocess.Popen(
        [*command, "--env-manager", "local"], env=environment, start_new_session=True
    )
    try:
        wait_until(is_up)
        rows = TOMORROW.to_dict("records")
        plan = json.loads(ask("invocations", {"dataframe_records": rows}))["predictions"]
        assert [(day["date"], day["solution:tea"]) for day in plan] == [
            ("2025-01-01", 0),
            ("2025-01-02", 1),
        ]
        with pytest.raises(urllib.error.HTTPError) as refused:
            ask("invocations", {"dataframe_records": [{"date": "2025-01-01", "heat": -9999}]})
        assert refused.value.code == 400
        assert "allow_unusual" in refused.value.read().decode()
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait()
