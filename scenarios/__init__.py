"""The built-in studies. Each is a scenario file in this folder."""

from pathlib import Path

FOLDER = Path(__file__).parent

__all__: list[str] = []
