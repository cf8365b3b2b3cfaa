"""study=skill: train on the first part of each station's record, and score the forecast on the rest."""

from functools import partial

from pydantic import Field

from rmrnn._schema import Schema
from rmrnn.data._split import check_for_skill, split_by_share

from .._job import Job, StudyResult


class Options(Schema):
    name: str
    train_share: float = Field(gt=0, lt=1, description="The share of each record that is trained on")


def run(job: Job, options: Options) -> StudyResult:
    split = check_for_skill(
        split_by_share(job.dataset, job.skill_years(), options.train_share), job.settings.protocol
    )

    from rmrnn.fitted._skill import assess_skill, forecast_series
    from rmrnn.report._skill_report import skill_page, skill_table
    from rmrnn.report._stations import station_table

    assessment = job.fit(split, partial(assess_skill, split=split))
    return StudyResult(
        summary=assessment.summary,
        tables={
            "metrics": assessment.metrics,
            "stations": station_table(split),
            "dropped": split.dropped_table(),
        },
        headline=skill_table(assessment),
        page=skill_page(assessment, split),
        series=forecast_series(assessment, split),
        model=assessment.forecaster,
    )
