"""study=twin: fit the weather generator to a region, and show its rain beside the region's own."""

import pandas as pd
import xarray as xr

from rmrnn._schema import Schema
from rmrnn.simulate._settings import SimulatorSettings

from .._job import Job, StudyResult
from .._regions import load_region
from .._settings import JobSettings


class Options(Schema):
    name: str


def load_data(settings: JobSettings, options: Options) -> xr.Dataset:
    """The region itself, even where simulator=twin asks for its twin."""
    if settings.region.is_simulated:
        return load_region(settings)
    return load_region(settings.replace(simulator=settings.simulator.replace(twin=False)))


def run(job: Job, options: Options) -> StudyResult:
    from rmrnn.report._twin_report import twin_page, twin_table
    from rmrnn.simulate._twin import fit_twin, fittable_stations, parameter_table, run_twin
    from rmrnn.simulate._twin_comparison import compare_with_twin

    real, left_out = fittable_stations(job.dataset)
    climate = fit_twin(real)
    twin = run_twin(real, climate, SimulatorSettings(seed=job.settings.simulator.seed))
    comparison, parameters = compare_with_twin(real, twin), parameter_table(real, climate)
    dropped = pd.DataFrame(list(left_out.items()), columns=["station_id", "reason"])
    return StudyResult(
        summary={"n_stations": len(parameters), "n_dropped": len(dropped), **comparison.summary},
        tables={
            "parameters": parameters,
            "statistics": comparison.stations.reset_index(),
            "months": comparison.months.reset_index(),
            "dropped": dropped,
        },
        headline=twin_table(comparison),
        page=twin_page(comparison, parameters, dropped),
    )
