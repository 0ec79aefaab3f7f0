"""vl-convert, the JavaScript engine that draws figures, in a process of its own.

The engine aborts its whole process if it cannot reserve tens of gigabytes of addresses. It also holds up every
thread while it works, ignores Ctrl-C, and never gives its memory back.
"""

import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from mse.errors import RunError

_START = "import sys; sys.path[:] = sys.argv[1:]; from mse.reporting.engine import serve; serve()"
_REPLY = b"crab-mse engine reply\n"
_PNG_SCALE = 2


class EngineFailed(RunError):
    """No figure can be drawn here, whatever it shows."""


def draw(specs: list[dict[str, Any]], kind: str, vega_lite: str) -> list[bytes | ValueError]:
    """Each Vega-Lite chart as the contents of a file, or else what is wrong with it."""
    drawn: list[bytes | ValueError] = _in_another_process(_draw, specs, kind, vega_lite)
    return drawn


def browser_script() -> str:
    """The JavaScript that draws charts in a browser."""
    return str(_in_another_process(_bundle))


def _in_another_process(function: Callable[..., Any], *arguments: Any) -> Any:
    command = [sys.executable, "-P", "-c", _START, *map(str, sys.path)]
    try:
        done = subprocess.run(command, input=pickle.dumps((function, arguments)), capture_output=True)
    except OSError as error:
        raise _failure(str(error)) from None
    _, replied, reply = done.stdout.partition(_REPLY)
    if done.returncode or not replied:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise _failure(last_words if done.returncode == 1 else f"it crashed with status {done.returncode}")
    return pickle.loads(reply)


def _failure(reason: str) -> EngineFailed:
    if sys.platform != "win32":
        import resource

        for limit, kind, flag in ((resource.RLIMIT_AS, "virtual memory", "v"), (resource.RLIMIT_DATA, "data", "d")):
            if (size := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                return EngineFailed(
                    f"The figures cannot be drawn under this limit on {kind} (ulimit -{flag} {size // 1024}), because "
                    "their JavaScript engine reserves far more memory than it uses. Tables are not affected. "
                    f"Draw the figures after `ulimit -{flag} unlimited`, or on another machine."
                )
    return EngineFailed(
        f"The figures need vl-convert-python, which failed ({reason}). Tables are not affected. "
        "Check that there is free memory, or else reinstall that package."
    )


def serve() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # or an abort could leave a huge file among the results
    function, arguments = pickle.load(sys.stdin.buffer)
    sys.stdout.buffer.write(_REPLY + pickle.dumps(function(*arguments)))


def _bundle() -> str:
    import vl_convert

    return vl_convert.javascript_bundle()  # type: ignore[call-arg, unused-ignore]  # its stub lacks the default


def _draw(specs: list[dict[str, Any]], kind: str, vega_lite: str) -> list[bytes | ValueError]:
    import vl_convert

    # Altair may be newer than vl-convert, whose own newest Vega-Lite is then used.
    version = vega_lite if vega_lite in vl_convert.get_vegalite_versions() else None
    options: dict[str, Any] = {"allowed_base_urls": [], "vl_version": version}

    def one(spec: dict[str, Any]) -> bytes | ValueError:
        try:
            if kind == "svg":
                return vl_convert.vegalite_to_svg(spec, **options).encode()
            if kind == "pdf":
                return vl_convert.vegalite_to_pdf(spec, **options)
            return vl_convert.vegalite_to_png(spec, scale=_PNG_SCALE, **options)
        except ValueError as error:
            return error

    return [one(spec) for spec in specs]
