"""A model's page, in reading order. It opens with the findings."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from ....estimation.study import Study
from ....models.languages.dynare.notice import without_estimation
from ....models.structural.diagnose import verdicts
from ....models.structural.diagnose.curves import prior_curves
from ....models.structural.diagnose.diagnosis import Diagnosis
from ....models.structural.diagnose.verdicts import Verdict
from ....models.structural.estimate.estimation import ModelEstimate
from ...blocks import Block, Fold, Section, Text
from ...wording import MINUS, counted, number
from .. import posteriors, rendering
from . import calibration_comparison, evidence, properties
from .figures import Calibrations, key_to

_OPEN = 8  # findings


def page(study: Study) -> str:
    diagnosis = study.diagnosis
    facts = [
        counted(len(diagnosis.model.variables), "variable"),
        counted(len(diagnosis.model.shocks), "shock"),
    ]
    if diagnosis.history:
        data = diagnosis.history.data
        facts.append(f"{(data.count() > 0).sum()} observed from {data.index[0]} to {data.index[-1]}")
        tunes = len({tune.label for tune in diagnosis.history.tunes})
        if tunes:
            facts.append(f"{counted(tunes, 'tune')} on history")
        facts.append(f"log likelihood {number(diagnosis.history.log_likelihood, 2)}")
    rendered = rendering.render(sections(study))
    return rendering.standalone(study.heading, f"Report on {study.titles[0]}", facts, rendered)


def sections(study: Study) -> list[Section]:
    both = Calibrations(study.diagnosis, study.other, study.charted)
    compared, outcome = calibration_comparison.side_by_side(both, study.titles)
    descriptions = study.diagnosis.model.descriptions
    remarks = posteriors.messages(study.estimate.table, descriptions) if study.estimate else []
    parts = [
        Section("Findings", _findings(study.diagnosis, study.verdicts, [*outcome, *study.remarks, *remarks])),
        compared,
        properties.responses(both, study.policy_shock),
        properties.steady_state(both),
        properties.variances(both),
        evidence.moments(both),
        evidence.shocks(both),
        *([_estimated(study.estimate, descriptions)] if study.estimate else []),
    ]
    return [part for part in parts if part.blocks]


def _estimated(estimate: ModelEstimate, descriptions: Mapping[str, str]) -> Section:
    names = list(estimate.table["parameter"])
    draws = (
        None
        if estimate.draws is None
        else pd.DataFrame(estimate.draws.reshape(-1, len(names)), columns=names)
    )
    curves = prior_curves(estimate.table, estimate.priors)
    part = posteriors.section(estimate.table, draws, curves, estimate.properties, descriptions)
    first, last = estimate.sample
    text = f"Estimated on {first} to {last}. The rest of this page is of the model as calibrated."
    return Section(
        part.title, [Text(text), *(Text(notice, "warning") for notice in estimate.notices), *part.blocks]
    )


def _findings(diagnosis: Diagnosis, given: Sequence[Verdict], remarks: Sequence[str]) -> list[Block]:
    of_data = verdicts.of_data(diagnosis)
    ranked = sorted([*given, *of_data], key=lambda verdict: not verdict.grave)
    told: list[Block] = []
    for place, verdict in enumerate(ranked):
        repeated = verdict.cure in [earlier.cure for earlier in ranked[:place]]
        text = verdict.fact if repeated else str(verdict)
        told.append(Text(re.sub(r"(?<=[ (])-(?=\d)", MINUS, text), "message"))
    blocks = told[:_OPEN]
    if diagnosis.history is None:
        blocks.append(
            Text("There are no data here. Give some to test the moments and the shocks.", "message")
        )
    elif diagnosis.shocks.empty:
        blocks.append(Text("The data are too few to test the shocks.", "message"))
    elif not of_data:
        blocks.append(
            Text("The means and the smoothed shocks are as the model says they should be.", "message")
        )
    blocks += [Text(remark, "message") for remark in remarks]
    if rest := told[_OPEN:]:
        blocks.append(Fold(counted(len(rest), "more finding"), rest))
    if of_data and diagnosis.history and any(tune.scale is None for tune in diagnosis.history.tunes):
        blocks.append(Text("Tunes on history count as data here, so a finding may come from one of them."))
    notes = [*properties.remarks(diagnosis), without_estimation(diagnosis.model.notice)]
    key = key_to(diagnosis.model, " ".join(verdict.fact for verdict in ranked))
    return [*blocks, *(Text(text) for text in (key, " ".join(notes).strip()) if text)]
