"""Reading a user's text file, however their editor saved it."""

import codecs
import re
import warnings
from pathlib import Path

from operating_models.inputs.errors import InputError

MAX_FILE_BYTES = 200_000_000

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The file's contents, or an `InputError` that says why not."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the path of a file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Check the path.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_text(path: Path) -> str:
    """The file's text with Unix line ends. It may be UTF-8, or any Unicode with a byte-order mark."""
    return decode(read_bytes(path), str(path))


def decode(raw: bytes, name: str, *, code_pages: bool = False) -> str:
    """`raw` as text with Unix line ends.

    `code_pages` also admits what spreadsheets save. It is for tables, whose figures read the same in all of them.
    """
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)
    try:
        text = raw.decode(encoding or (_unmarked_encoding(raw, name) if code_pages else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}: line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{name}: not UTF-8 text (it may be UTF-16 with no mark). Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(raw: bytes, name: str) -> str:
    # In UTF-16, every other byte of figures and Latin letters is zero.
    for encoding, high_bytes in (("utf-16-le", raw[1:2000:2]), ("utf-16-be", raw[:2000:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    as_utf8 = raw.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", as_utf8))
    if 2 * stray <= len(re.findall("[^\0-\x7f]", as_utf8)):
        return "utf-8-sig"  # if it is damaged, decoding it says where
    # Western European text has an accent here and there, and other scripts have them in runs.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(raw).best()
    if guess is None:
        return "utf-8-sig"
    message = f"{name}: not UTF-8, so its words were read as {guess.encoding}, and may be garbled. Save it as UTF-8."
    warnings.warn(message, stacklevel=1)
    return guess.encoding
