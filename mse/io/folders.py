"""Writing results without ever overwriting any."""

import errno
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from mse.errors import RunError
from operating_models.inputs.errors import InputError

DEFAULT_PARENT = Path("runs")
SCRATCH_FILES = ".*.tmp"
"""What `replacing` leaves behind if it is killed."""

_SYSTEM_NAMES = re.compile(
    r"""
    \.DS_Store | \._.* | __MACOSX | \.AppleDouble | \.localized | Icon\r              # macOS
    | \.Spotlight-V100 | \.Trashes | \.fseventsd | \.TemporaryItems
    | (eh)?Thumbs\.db | desktop\.ini | \$RECYCLE\.BIN | System\ Volume\ Information  # Windows
    | .*:Zone\.Identifier
    | \.directory | \.Trash-\d+ | lost\+found | \.nfs[0-9a-f]+ | \.fuse_hidden.*     # Linux
    | ~\$.* | \.~lock\..* | \..*\.sw[op] | \.\#.*                                    # a file is open in an editor
    | \.ipynb_checkpoints | \.Rhistory | \.Rapp\.history | \.gitkeep
    | \.dropbox(\.attr)? | \.stfolder | @eaDir                                       # shared folders
    """,
    re.VERBOSE | re.IGNORECASE,
)


def is_system_file(path: Path) -> bool:
    """Whether this is a file or folder that an operating system or an editor leaves behind. Only its name counts."""
    return _SYSTEM_NAMES.fullmatch(path.name) is not None


def contents(folder: Path) -> list[Path]:
    """What a user would say is in a folder."""
    return [path for path in folder.iterdir() if not is_system_file(path)]


def default_folders(name: str) -> Iterator[Path]:
    """runs/NAME, runs/NAME-2, ..."""
    yield DEFAULT_PARENT / name
    yield from (DEFAULT_PARENT / f"{name}-{number}" for number in count(2))


def save_new_files(out: str | Path, files: Mapping[str, bytes]) -> None:
    """Write files into a folder, unless one of them is there already with other contents."""
    folder = Path(out).expanduser()
    for name, content in files.items():
        path = folder / name
        if path.exists() and (not path.is_file() or path.read_bytes() != content):
            raise InputError(f"{path}: exists already, and results are never overwritten. Choose another --out.")
    make_folder(folder)
    for name, content in files.items():
        write_atomically(folder / name, content)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path to write, which then becomes `path` in one step, so that no file is ever half there."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            _flush(scratch)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(
            f"{path}: cannot be written ({error.strerror or error}). Check the disk's free space and permissions."
        ) from None


def _flush(path: Path) -> None:
    """Without this, a power cut could leave an empty file under the final name. Some network disks cannot do it."""
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP):
                raise


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def make_folder(folder: Path, remedy: str = "Choose another --out.") -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be created ({error.strerror}). {remedy}") from None
