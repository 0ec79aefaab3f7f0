"""The charts without their data. The page supplies the rows, and the titles that are marked with @."""

from typing import Any

import altair as alt
from altair.utils.schemapi import debug_mode

from mse.reporting.charts import by_rule, curves
from mse.reporting.charts.theme import CONFIG, Chart
from mse.reporting.charts.trade_offs import trade_off


def chart_specs() -> dict[str, Any]:
    with debug_mode(False):  # the tests validate these against the schema, which is too slow to do in every run
        return {name: chart.to_dict(validate=False) | {"config": CONFIG} for name, chart in page_charts().items()}


def page_charts() -> dict[str, Chart]:
    rows = alt.NamedData("rows")
    return {
        "tradeOff": trade_off(rows, "@x", "@y", with_limits=False),
        "tradeOffWithLimits": trade_off(rows, "@x", "@y", with_limits=True),
        "differences": by_rule.paired_differences(rows, "@x", has_direction=True),
        "neutralDifferences": by_rule.paired_differences(rows, "@x", has_direction=False),
        "spreads": by_rule.spreads(rows, "@x", sized_by=None),
        "catchSpreads": by_rule.spreads(rows, "@x", sized_by="@size"),
        "reasons": by_rule.reasons(rows),
        "bars": by_rule.bars(rows, "@x"),
        "shape": curves.shape(rows, "@title", "@y", by_females=True, legend=False),
        "maleShape": curves.shape(rows, "@title", "@y", by_females=False, legend=False),
        "fan": curves.fan(rows, "@title"),
        "kobe": curves.kobe(rows),
        "years": curves.lines(rows, "@x", "@y", "years"),
        "numbers": curves.lines(rows, "@x", "@y", "numbers"),
        "names": curves.lines(rows, "@x", "@y", "names"),
    }
