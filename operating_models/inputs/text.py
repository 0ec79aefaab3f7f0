"""Reading a user's text file, however their editor saved it."""

import codecs
import re
from pathlib import Path

from operating_models.inputs.errors import InputError, warn

MAX_FILE_BYTES = 200_000_000
MAX_SETTINGS_BYTES = 10_000_000
"""For TOML and Python files, which are slow to parse."""

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = b'0123456789.,;="az\n'


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's contents, or an `InputError` that says why not."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the path of a file.")
        if path.stat().st_size > limit:
            raise InputError(f"{path}: larger than the limit of {limit // 10**6} MB. Check the path.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text with Unix line ends."""
    return decode(read_bytes(path, limit), str(path))


def decode(raw: bytes, name: str, declared: str | None = None) -> str:
    """`raw` as text with Unix line ends. It may be any Unicode, or a code page: figures read the same in them all."""
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)
    encoding = encoding or declared or _unmarked_encoding(raw, name)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(f"{name}: declares the unknown encoding '{encoding}'. Remove that line.") from None
    except UnicodeDecodeError as error:
        line, kind = raw.count(b"\n", 0, error.start) + 1, encoding.removesuffix("-sig").upper()
        raise InputError(f"{name}: line {line}: not {kind} text. Save the file as UTF-8.") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}: line {line}: holds a zero byte, so it is not plain text. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").removeprefix("\ufeff").removesuffix("\x1a")


def _unmarked_encoding(raw: bytes, name: str) -> str:
    # In UTF-16, every other byte of figures and Latin letters is zero.
    for encoding, high_bytes in (("utf-16-le", raw[1:2000:2]), ("utf-16-be", raw[:2000:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    if raw.isascii():
        return "utf-8"
    if b"\0" in raw:
        return "latin-1"  # not text at all, which decoding it will say
    as_utf8 = raw.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", as_utf8))
    if 2 * stray <= len(re.findall("[^\0-\x7f]", as_utf8)):
        return "utf-8-sig"  # if it is damaged, decoding it says where
    # Western European text has an accent here and there, and other scripts have them in runs.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(raw).best()
    # A guess that would change figures or punctuation is no use.
    if guess is None or _PLAIN.decode(guess.encoding, "replace") != _PLAIN.decode():
        return "utf-8-sig"
    warn(f"{name}: not UTF-8, so its words were read as {guess.encoding}, and may be garbled. Save it as UTF-8.")
    return guess.encoding
