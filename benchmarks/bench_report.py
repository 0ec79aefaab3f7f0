"""`mse report`: its time, its memory, and the size of the page."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import mse
from benchmarks.measuring import Figure, command_usage


def measure(replicates: int = 2000, many: int = 200) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        empty_cache = {"XDG_CACHE_HOME": str(Path(scratch, "cache"))}

        def rebuilt(folder: Path) -> tuple[float, float, float]:
            usage = command_usage(["report", folder], empty_cache)
            return usage.seconds, usage.total_mb, (folder / "report.html").stat().st_size / 1e6

        usual = mse.run("tanner", out=Path(scratch, "usual"), report=False).folder
        yield Figure("Baseline: mse list", command_usage(["list"]).seconds, "s")
        yield Figure("tanner, the first report on a machine", rebuilt(usual)[0], "s", at_most=5)
        seconds, memory, size = rebuilt(usual)
        yield Figure("A later one", seconds, "s", at_most=5)
        yield Figure("Its memory", memory, "MB")
        yield Figure("Its size", size, "MB", at_most=5)

        longer = mse.run("tanner", out=Path(scratch, "longer"), replicates=replicates, report=False).folder
        seconds, memory, larger = rebuilt(longer)
        yield Figure(f"With {replicates:,} replicates", seconds, "s")
        yield Figure("Its memory", memory, "MB")
        yield Figure("Its size, over that with 100", larger / size, "times", at_most=1.02)

        rules = {f"rule {n}": {"use": "HCR4_1", "max_rate": 0.1 + 0.2 * n / many} for n in range(many)}
        seconds, _, size = rebuilt(mse.run("tanner", out=Path(scratch, "many"), rules=rules, report=False).folder)
        yield Figure(f"With {many} rules", seconds, "s")
        yield Figure("Its size", size, "MB")
