"""Catching changes to a stock's fleets that do not do what their user meant."""

import re

import numpy as np

from mse.study.schema import Scenario
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import KeyProblem, suggest
from operating_models.kernels.plan import FIRST_FLEET, MALE
from operating_models.model import OperatingModel

_ALL_YEARS_OF_RETENTION = re.compile(r"fleets\.[^.]+\.retention\.(fe)?male\.(size_limit|size_at_half|size_at_95)")


def require_known_fleets(scenario: Scenario, stock: Document) -> None:
    """A fleet that the stock lacks must be given whole."""
    fleets = stock.table.get("fleets")
    for key in scenario.stock_changes if isinstance(fleets, dict) else ():
        table, name, *inside = (*key.split("."), "")
        whole = f"fleets.{name}.handling_mortality" in scenario.stock_changes
        if table == "fleets" and any(inside) and name not in (fleets or ()) and not whole:
            raise KeyProblem(("fleets", name), f"the stock has no such fleet. {suggest(name, fleets or ())}")


def size_limit_doubts(scenario: Scenario, model: OperatingModel, sets_tacs: bool) -> list[str]:
    found = [
        f"stock_changes.{key} changes the stock's past too. For a new regulation, add .future to the key, "
        "or a period such as .from_2030."
        for key in scenario.stock_changes
        if _ALL_YEARS_OF_RETENTION.fullmatch(key)
    ]
    stock = model.stock
    for era in model.eras if sets_tacs else ():
        size = stock.calendar(np.array([era.first_year])).values(stock.management.exploitable_size)[-1]
        retention = np.max([era.known.table(FIRST_FLEET + 2 * f + 1)[0, MALE] for f in era.known.directed], axis=0)
        # A rising curve reaches its half as far below the top edge as its area.
        edges, widths = stock.sizes.edges, np.diff(stock.sizes.edges)
        kept_from = edges[-1] - np.maximum.accumulate(retention) @ widths / (retention.max() or 1)
        if retention.any() and abs(kept_from - size) > widths[np.searchsorted(edges[1:-1], kept_from)]:
            when = f" from {era.first_year}" * (era is not model.eras[0])
            return [
                *found,
                f"The fleet will keep males from about {kept_from:.0f} mm{when}, but rules count exploitable males "
                f"from {size:g} mm. To change a size limit, change both the retention curve and "
                "management.exploitable_size.",
            ]
    return found
