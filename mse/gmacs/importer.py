"""From a run's folder to checked files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

from mse.gmacs.indices import read_indices
from mse.gmacs.inference import infer
from mse.gmacs.inputs import ReferenceYears, Span
from mse.gmacs.reference_year import ReferenceYear, last_handling_mortality, legal_size
from mse.gmacs.run import Run
from mse.gmacs.scenario_file import biomass_cv, scenario_files
from mse.gmacs.self_check import compare, require_agreement
from mse.gmacs.stock_file import STOCK_FILE, Translation, stock_files
from mse.gmacs.units import choose_units
from mse.tables.stock_files import read_stock
from mse.tables.writers import to_csv
from operating_models.inputs.errors import InputError
from operating_models.model import OperatingModel, build_model


class Import(NamedTuple):
    title: str
    files: dict[str, bytes]
    check: pd.DataFrame
    notes: list[str]
    warnings: list[str]


def import_run(
    folder: Path, tonnes: float | None, crab: float | None, legal: float | None, years: Mapping[str, Span]
) -> Import:
    """The self-check is of the run's own reference years. Any other `years` are put in once it has passed."""
    run = Run(folder)
    if legal and not run.layout.edges[0] <= legal <= run.midpoints[-1]:
        raise InputError(
            f"--legal-size: must be from {run.layout.edges[0]:g} to {run.midpoints[-1]:g} mm, not {legal:g}."
        )
    inferred, future = infer(run), ReferenceYear(run, run.projection.years)
    units, indices = choose_units(run, tonnes, crab), read_indices(run, inferred)
    source = Translation(run, inferred, units, indices, future, legal or legal_size(run, future))
    for name, (first, last) in years.items():
        if not source.years[0] <= first <= last <= source.years[-1]:
            raise InputError(
                f"{_option(name)}: must lie within the history, {source.years[0]}-{source.years[-1]}, with the first "
                f"year first, not {_span((first, last))}."
            )
    notes = _notes(source, legal is not None)
    model = _model(source, files := stock_files(source, notes))
    require_agreement(source, model, check := compare(source, model))
    if (chosen := future.years._replace(**years)) != future.years:
        future = ReferenceYear(run, chosen)
        source = replace(source, future=future, legal_size=legal or legal_size(run, future))
        notes = _notes(source, legal is not None)
        model = _model(source, files := stock_files(source, notes))
        notes.append(
            f"The self-check used the run's own reference years. With yours, B_MSY is "
            f"{model.reference_points.b35:,.0f} t and F_MSY is {model.reference_points.f35:.4g}."
        )
    files |= scenario_files(source) | {"check.csv": to_csv(check, "%.10g")}
    return Import(source.title, files, check, notes, model.warnings)


def _model(source: Translation, files: Mapping[str, bytes]) -> OperatingModel:
    """As any command will read and build it."""
    with TemporaryDirectory() as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        try:
            return build_model(read_stock(Path(scratch, STOCK_FILE)))
        except InputError as error:
            reason = str(error).replace(str(Path(scratch, STOCK_FILE)), STOCK_FILE).partition("\n")[0]
            raise source.run.printout.error(
                f"a stock file cannot hold this run, so nothing was written. {reason}"
            ) from None


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _span(span: Span) -> str:
    return "-".join(dict.fromkeys(map(str, span)))


def _notes(source: Translation, legal_is_given: bool) -> list[str]:
    run, units, indices = source.run, source.units, source.indices
    spans = zip(ReferenceYears._fields, source.future.years, strict=True)
    notes = [
        f"Units: one printed unit is {units.tonnes:,.10g} t or {units.crab:,.10g} crab, {units.reason} "
        "(--tonnes-per-unit, --crab-per-unit).",
        f"Legal size: {source.legal_size:g} mm, "
        f"{'as you gave it' if legal_is_given else 'where retention reaches half its most'} (--legal-size).",
        f"The future is built from: {', '.join(f'{_option(name)} {_span(span)}' for name, span in spans)}.",
    ]
    if source.inferred.first_row:
        notes.append(f"The history starts in {source.years[0]}, as the numbers were printed late in each year.")
    if cv := biomass_cv(run):
        notes.append(f"Today's biomass has a CV of {cv:.3g}, which the scenario gives as start_cv.")
    else:
        notes.append("The run has no standard errors, so today's biomass is taken as known. Set start_cv if you can.")
    kept = [f"the survey {run.fleets[fleet]}" for fleet in dict.fromkeys(index.fleet for index in indices.survey)]
    kept += [f"{name} of {run.fleets[index.fleet]}" for name, index in indices.cpue.items()]
    notes.append(f"Indices: {', '.join(kept) or 'none'}.")
    if indices.left_out:
        notes.append(f"Indices left out: {'; '.join(indices.left_out)}.")
    for fleet in dict.fromkeys(each.fleet for each in source.future.fisheries if each.recent_rate):
        last, mean = last_handling_mortality(run, fleet), source.future.handling_mortality[fleet]
        if last == 1:
            notes.append(f"All discards of {run.fleets[fleet]} die, so they seem to be entered as deaths. Keep that.")
        elif abs(last - mean) >= 5e-4:
            notes.append(
                f"The handling mortality of {run.fleets[fleet]} is {last:g} in the projection, as last recorded, "
                f"and the run's mean of {mean:.3g} in the reference points."
            )
    return notes
