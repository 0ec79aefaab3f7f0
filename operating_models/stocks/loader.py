"""Finding and reading stock files."""

from pathlib import Path

from operating_models.inputs.documents import Document, built_in_names, find_document

_BUILT_IN = Path(__file__).parent


def stock_names() -> list[str]:
    """The built-in stocks."""
    return built_in_names(_BUILT_IN)


def built_in_stock_file(name: str) -> Path:
    return _BUILT_IN / f"{name}.toml"


def built_in_stock_files(name: str) -> list[Path]:
    """The stock file, and then any tables that it names."""
    return [built_in_stock_file(name), *sorted((_BUILT_IN / name).glob("*.csv"))]


def find_stock(name: str | Path, start: Path = Path()) -> Document:
    """A built-in stock, or the stock file at this path from `start`."""
    return find_document(name, "stock", _BUILT_IN, start)
