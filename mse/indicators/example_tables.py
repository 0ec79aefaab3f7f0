"""`mse.indicators.examples`: a small table for each command. Each one's first line says where it is from."""

from importlib.resources import files
from pathlib import Path

from mse.io.folders import save_new_files


def examples(out: str | Path) -> list[Path]:
    """Write the example tables into a folder, each named after its command, and return their paths."""
    shipped = (files("mse.indicators") / "example_data").iterdir()
    tables = {file.name: file.read_bytes() for file in shipped if file.name.endswith(".csv")}
    save_new_files(out, tables)
    return [Path(out).expanduser() / name for name in sorted(tables)]
