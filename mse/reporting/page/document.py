"""`mse.report`: from a run folder to its page."""

import json
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from mse.io import run_layout
from mse.io.folders import write_atomically
from mse.io.stored_run import StoredRun, read_run
from mse.reporting.charts import theme
from mse.reporting.page.payload import payload
from mse.reporting.page.specs import chart_specs
from mse.reporting.page.vega import vega_script
from mse.reporting.summaries.comparisons import Run
from operating_models.inputs.errors import InputError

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
