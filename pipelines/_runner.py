"""One job from settings to a finished result folder."""

import json
import shutil
import uuid
from pathlib import Path

from rmrnn._errors import RmrnnError
from rmrnn._files import write_text
from rmrnn._watchers import Watchers
from rmrnn.report._page import data_label
from rmrnn.report._stations import count_of

from ._compose import flatten
from ._job import Job
from ._provenance import describe_job, fingerprint
from ._regions import load_region
from ._results import finite_numbers, write_results
from ._settings import JobSettings
from ._studies import find_study
from ._terminal import print_table, progress_bar
from ._tracking import OUTPUTS, tracked_run

RECORD = "run.json"  # a folder that has it is finished


def run_job(settings: JobSettings) -> Path:
    """Run the study, unless its folder already holds the results of the same job. Return the folder."""
    study = find_study(settings.study.name)
    options = study.Options.parse(settings.study.model_dump(), "study.")
    dataset = study.load_data(settings, options) if hasattr(study, "load_data") else load_region(settings)
    description, data_kind = describe_job(settings, dataset), dataset.attrs["kind"]
    job_id = fingerprint(description)
    folder = (
        Path(settings.out).expanduser() if settings.out else OUTPUTS / f"{settings.run_name}-{job_id[:8]}"
    )
    if _already_done(folder, job_id, settings.overwrite):
        print(f"{settings.run_name}: already done. Results: {folder}")
        return folder

    source = (
        dataset.attrs["source"]
        if settings.region.is_simulated
        else settings.region.title or dataset.attrs["source"]
    )
    subtitle = f"{source}; model {settings.model.name}; protocol {settings.protocol.name}"
    tags = {"data_kind": data_kind, "fingerprint": job_id, "result_folder": str(folder.resolve())}
    staging = folder.resolve().with_name(f".{folder.resolve().name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with tracked_run(settings.run_name, flatten(description), tags) as run, progress_bar() as progress:
            result = study.run(Job(settings, dataset, Watchers(progress, run.log_metrics)), options)
            progress("Writing", 1.0)
            run.log_metrics(finite_numbers(result.summary))
            write_results(result, staging, description, subtitle, data_kind)
            run.log_results(staging)
            write_text(staging / RECORD, json.dumps({"fingerprint": job_id, "mlflow_run_id": run.id}) + "\n")
            shutil.rmtree(folder, ignore_errors=True)
            staging.rename(folder)
            progress("Done", 1.0)
    finally:
        shutil.rmtree(staging, ignore_errors=True)

    counts = [count_of(result.summary["n_stations"], "station")] if "n_stations" in result.summary else []
    counts += [f"{result.summary['n_dropped']} dropped"] if result.summary.get("n_dropped") else []
    print("\n" + "; ".join([f"{result.page.title}: {subtitle}", *counts]))
    if label := data_label(data_kind):
        print(label.upper())
    print_table(result.headline)
    print(f"Report: {folder / 'report.html'}\nResults: {folder}")
    return folder


def _already_done(folder: Path, job_id: str, overwrite: bool) -> bool:
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return False
    if not (folder / RECORD).is_file():
        raise RmrnnError(f"{folder} holds files that are not a job's results. Choose another out=.")
    if overwrite:
        return False
    if json.loads((folder / RECORD).read_text())["fingerprint"] != job_id:
        raise RmrnnError(f"{folder} holds another job's results. Choose another out=, or add overwrite=true.")
    return True
