"""`mse.sample`: a set of data simulated from a stock's history, to try an assessment on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mse.assessment.data.observations import Observations
from mse.io.folders import save_new_files
from mse.tables.stock_files import read_stock
from mse.tables.writers import to_csv
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import InputError, KeyProblem, warn
from operating_models.inputs.validation import blame, validate
from operating_models.model import OperatingModel, build_model
from operating_models.random_streams import Streams
from operating_models.sampling.design import SamplingDesign
from operating_models.sampling.sampler import Sampler

_DESIGN = "data."


def sample(
    stock: str | Path, *, out: str | Path | None = None, seed: int = 1, changes: Mapping[str, Any] | None = None
) -> dict[str, pd.DataFrame]:
    """Simulate the data of a stock's history, as the tables that `assess` reads.

    Args:
        stock: a built-in stock, or the path of a stock file.
        out: a folder for the tables.
        seed: the same seed gives the same data.
        changes: new values for keys of the stock file, and after `data.` for those of `[estimator.data]`.
    """
    if not isinstance(seed, int) or not 0 <= seed < 2**63:
        raise InputError(f"--seed: must be a whole number, 0 or more, not {seed!r}.")
    changes = changes or {}
    of_design = {key.removeprefix(_DESIGN): value for key, value in changes.items() if key.startswith(_DESIGN)}
    blank = Document({}, "the sampling design", Path())
    settings = blank.changed(of_design, "--set")
    design = validate(SamplingDesign, settings)
    model = build_model(read_stock(stock, {k: v for k, v in changes.items() if not k.startswith(_DESIGN)}))
    try:
        design.check(model.stock)
    except KeyProblem as problem:
        raise blame(settings, (), KeyProblem(problem.key[1:], str(problem))) from None
    tables = _tables(design, model, seed)
    for key in of_design:
        without = {other: value for other, value in of_design.items() if other != key}
        plainer = validate(SamplingDesign, blank.changed(without, "--set"))
        if plainer != design and _same(tables, _tables(plainer, model, seed)):
            warn(f"--set {_DESIGN}{key} has no effect: this stock's history gives the same data without it.")
    if out is not None:
        note = f"These data are not real. They were simulated from the stock '{model.stock.title}' with seed {seed}.\n"
        files = {f"{name}.csv": to_csv(table, "%.10g") for name, table in tables.items()}
        save_new_files(out, files | {"SIMULATED.md": note.encode()})
    return tables


def _tables(design: SamplingDesign, model: OperatingModel, seed: int) -> dict[str, pd.DataFrame]:
    sampler = Sampler(design, model.stock, Streams(seed, range(1, 2)), 1)
    sampler.observe_history([model])
    return Observations(model.first_year, sampler.data(0), model.stock.history[0], model.stock.sizes.midpoints).tables()


def _same(some: dict[str, pd.DataFrame], others: dict[str, pd.DataFrame]) -> bool:
    return some.keys() == others.keys() and all(table.equals(others[name]) for name, table in some.items())
