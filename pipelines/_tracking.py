"""MLflow: where the store is, and one run for a job."""

import logging
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

OUTPUTS = Path("outputs")
_EXPERIMENT = "rmrnn"
_FLUSH_EVERY_S = 5.0


def silence_mlflow() -> None:
    """Call before MLflow is imported or started: it reads these once."""
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "ERROR")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    logging.getLogger("alembic").setLevel(logging.ERROR)


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{OUTPUTS.resolve() / 'mlflow.db'}"


def open_store() -> tuple[Any, str]:
    """A client and the experiment's id; the store and the experiment are made if need be."""
    silence_mlflow()
    from mlflow import MlflowClient

    uri = tracking_uri()
    database = Path(uri.removeprefix("sqlite:///")).resolve() if uri.startswith("sqlite:///") else None
    home = database.parent if database else OUTPUTS
    home.mkdir(parents=True, exist_ok=True)
    # Processes that create a store or an experiment together crash in its migration.
    with FileLock(home / ".mlflow.lock"):
        client = MlflowClient(uri)
        if experiment := client.get_experiment_by_name(_EXPERIMENT):
            return client, experiment.experiment_id
        return client, client.create_experiment(
            _EXPERIMENT, (home / "mlartifacts").as_uri() if database else None
        )


class Run:
    """Metrics are held back and sent in batches."""

    def __init__(self, client: Any, run_id: str) -> None:
        self._client, self.id = client, run_id
        self._pending: list[Any] = []
        self._logged: set[str] = set()
        self._flushed_at = time.monotonic()

    def log_metrics(self, values: Mapping[str, float], step: int | None = None) -> None:
        """Values with no step are results, which are logged once."""
        from mlflow.entities import Metric

        now_ms = int(time.time() * 1000)
        self._pending += [
            Metric(name, float(value), now_ms, step or 0)
            for name, value in values.items()
            if value == value and (step is not None or name not in self._logged)
        ]
        self._logged |= values.keys()
        if time.monotonic() - self._flushed_at > _FLUSH_EVERY_S:
            self.flush()

    def flush(self) -> None:
        pending, self._pending, self._flushed_at = self._pending, [], time.monotonic()
        self._client.log_batch(self.id, metrics=pending)

    def log_results(self, folder: Path) -> None:
        """The report, tables and figures. The series and the model are large, and stay in the folder."""
        for path in sorted(folder.iterdir()):
            if path.suffix in (".html", ".csv", ".json", ".yaml") or path.name == "figures":
                self._client.log_artifact(self.id, str(path))


@contextmanager
def tracked_run(name: str, parameters: Mapping[str, Any], tags: Mapping[str, str]) -> Iterator[Run]:
    """A run that ends as finished, or as failed or killed with its cause."""
    client, experiment_id = open_store()
    from mlflow.entities import Param

    run = Run(client, client.create_run(experiment_id, tags=dict(tags), run_name=name).info.run_id)
    try:
        client.log_batch(run.id, params=[Param(key, str(value)[:6000]) for key, value in parameters.items()])
        yield run
        run.flush()
    except BaseException as error:
        client.set_tag(run.id, "failure", (str(error) or type(error).__name__)[:5000])
        client.set_terminated(run.id, "FAILED" if isinstance(error, Exception) else "KILLED")
        raise
    client.set_terminated(run.id)
