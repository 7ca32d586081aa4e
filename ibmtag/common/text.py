"""Text in and out: opening, unpacking and decoding users' files, and writing ours."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ibmtag.common import limits
from ibmtag.common.errors import InputError, printable, warn
from ibmtag.common.files import replacing

_PACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ\0": lzma.open}
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile("[\udc80-\udcff]")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file in any encoding that Windows saves, with every line ending in a plain newline."""
    return decode(read_bytes(path), str(path), encoding)


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzip, bzip2 or xz."""
    try:
        require_size(path.stat().st_size, str(path))
        with path.open("rb") as file:
            raw = _read_within_limit(file, str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    for magic, unpack in _PACKERS.items():
        if raw.startswith(magic):
            with unpacking(str(path)), unpack(io.BytesIO(raw)) as file:
                return _read_within_limit(file, str(path))
    return raw


def require_size(size: int, source: str) -> None:
    limits.require_within(size, limits.UNPACKED_BYTES, f"{source}: bytes, unpacked", "Keep only the part you need.")


@contextmanager
def unpacking(source: str) -> Iterator[None]:
    """Turn the many errors of a damaged or encrypted archive into one message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: cannot be unpacked ({error}). Download it again, or unpack it first.") from None


def _read_within_limit(file: Any, source: str) -> bytes:
    """Read in pieces, since an archive's own statement of its size may be false."""
    content = io.BytesIO()
    while piece := file.read(1 << 22):
        require_size(content.tell() + len(piece), source)
        content.write(piece)
    return content.getvalue()


def decode(raw: bytes, source: str, encoding: str | None = None) -> str:
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(raw)
    guessed = False
    try:
        text = raw.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"{source}: '{encoding}' is not an encoding. Use a name such as cp1252 or cp932.") from None
    except UnicodeError as error:
        if known:
            raise InputError(f"{source}: is not valid {known} text ({error}). Save it as UTF-8.") from None
        text, guessed = _from_code_page(raw), True
    text = _tidy(text)
    if "\0" in text or text.startswith("%PDF"):
        raise InputError(f"{source}: is not a text file. Check the path, or save it as UTF-8 text.")
    if guessed:
        _report_code_page(text, source)
    return text


def _from_code_page(raw: bytes) -> str:
    """Western European, or UTF-8 into which an editor has put a few such letters."""
    mixed = raw.decode("utf-8", errors="surrogateescape")
    strays = _STRAY.findall(mixed)
    if 2 * len(strays) > len(mixed) - len(mixed.encode("ascii", errors="ignore")):
        return raw.decode("cp1252", errors="replace")
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"), mixed)


def _tidy(text: str) -> str:
    """Undo what editors and exports add unseen: line ends, padding, no-break spaces, and marks inside joined files."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text and not re.search(r"[\x01-\x08]|\0{256}", text):
        text = text.replace("\0", "")
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\xa0", " ")
    if text.startswith("```"):  # copied from a manual with its code fence; line numbers stay
        text = re.sub(r"(?m)^```.*", "", text)
    return text


def _unmarked_utf16(raw: bytes) -> str | None:
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _report_code_page(text: str, source: str) -> None:
    """A file does not say which code page it is in, so show the user a word to judge by."""
    if found := re.search(r"[^\x00-\x7f]", text):
        at = found.start()
        sample = text[max(at - 15, text.rfind("\n", 0, at) + 1) : at + 15].partition("\n")[0]
        line = text.count("\n", 0, at) + 1
        warn(
            f"{source}: is not UTF-8, so it was read as Western European (cp1252), and line {line} has {sample!r}. "
            "If that is wrong, save the file as UTF-8, or give a table's `encoding`."
        )


def write_text(text: str, path: Path) -> None:
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(text.encode())
    except OSError as error:
        remedy = "Check that the folder exists and that no other program has the file open."
        raise InputError(f"{path}: cannot be written ({error.strerror}). {remedy}") from None


def listing(values: Iterable[object], most: int = 12) -> str:
    shown = [printable(f"'{value!s:.60}'") for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def plain_data(value: Any) -> Any:
    """What JSON can hold: null for a number that is not finite, and text for what has no form there."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain_data(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
