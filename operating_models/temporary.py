"""Where caches go for a user who has no folder to write to."""

import os
import stat
import sys
import tempfile
from pathlib import Path


def private_temporary_folder() -> Path | None:
    """What is in a cache gets run, so this is `None` if anybody else could write there."""
    try:
        if sys.platform == "win32":  # each user has a temporary folder of their own
            return Path(tempfile.gettempdir(), "crab-mse")
        folder = Path(tempfile.gettempdir(), f"crab-mse-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    return folder if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022 else None
