"""`mse.report`: from a run folder to its page, with the charts and the JavaScript that draws them.

The charts go without their data. The page supplies the rows, and the titles that are marked with @.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import altair as alt
from altair.utils.schemapi import debug_mode
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from mse.errors import RunError
from mse.io import run_layout
from mse.io.folders import write_atomically
from mse.io.stored_run import StoredRun, read_run
from mse.reporting.charts import by_rule, curves, theme
from mse.reporting.charts.theme import CONFIG, Chart
from mse.reporting.charts.trade_offs import trade_off
from mse.reporting.engine import browser_script
from mse.reporting.page.payload import payload
from mse.reporting.summaries.comparisons import Run
from operating_models.inputs.errors import InputError
from operating_models.temporary import private_temporary_folder

_SCRIPTS = ("common.js", "tables.js", "choosing.js", "comparing.js", "details.js", "start.js")
_SIGNATURE = b'<meta name="generator" content="crab-mse">'


def report(run: str | Path | StoredRun, *, out: str | Path | None = None) -> Path:
    """Build a finished run's report from its stored results, and return the file's path.

    Args:
        run: a run folder, or its results.
        out: where to write it. The default is report.html in the run folder.

    Raises:
        InputError: the folder is not a finished run, or `out` holds something other than a report.
    """
    results = run if isinstance(run, StoredRun) else read_run(run)
    path = results.folder / run_layout.REPORT if out is None else _free(Path(out).expanduser())
    write_atomically(path, _page(results).encode(errors="backslashreplace"))
    return path


def _free(path: Path) -> Path:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out: {path} is not the name of a web page. Give one such as report.html.")
    try:
        with path.open("rb") as file:
            is_ours = _SIGNATURE in file.read(500)
    except FileNotFoundError:
        return path
    except OSError as error:
        raise InputError(f"{path}: cannot be used ({error.strerror}). Choose another --out.") from None
    if not is_ours:
        raise InputError(f"{path}: exists already and is not a report, so it is left alone. Choose another --out.")
    return path


def _page(results: StoredRun) -> str:
    with ThreadPoolExecutor(1) as beside:
        vega = beside.submit(vega_script)
        data, specs = payload(Run(results)), chart_specs()
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(_asset("report.html"))
    return template.render(
        title=results.scenario["title"] or results.folder.resolve().name,
        data=data,
        provenance=results.provenance,
        scenario=(results.folder / run_layout.SCENARIO).read_text(encoding="utf-8", errors="replace"),
        theme=theme,
        style=Markup(_asset("report.css")),
        json=_script_json(data | {"specs": specs}),
        vega=Markup(vega.result()),
        script=Markup("\n".join(map(_asset, _SCRIPTS))),
    )


def _script_json(value: Any) -> Markup:
    """With no "<" left in it, a user's text cannot end the element that holds it."""
    return Markup(json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"))


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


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


def vega_script() -> str:
    """vl-convert takes seconds to assemble it, so it is kept on disk where that is possible, under a checksum."""
    for path in _cache_files():
        with contextlib.suppress(OSError):
            checksum, _, kept = path.read_bytes().partition(b"\n")
            if checksum == _checksum(kept):
                return kept.decode()
    script = browser_script().encode()
    for path in _cache_files():
        with contextlib.suppress(RunError):
            write_atomically(path, _checksum(script) + b"\n" + script)
            break
    return script.decode()


def _checksum(script: bytes) -> bytes:
    return b"// " + hashlib.sha256(script).hexdigest().encode()


def _cache_files() -> Iterator[Path]:
    name = f"vega-from-vl-convert-{version('vl-convert-python')}.js"
    with contextlib.suppress(RuntimeError):  # a user with no home
        folder = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        yield Path(folder, "crab-mse", name)
    if temporary := private_temporary_folder():
        yield temporary / name
