"""Reading text files, and working out the encoding that they were saved in."""

import codecs
import re
import warnings
from pathlib import Path

from translocator.errors import Hint, TranslocatorWarning, bad_file, not_allowed
from translocator.files.input_guard import record_input

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# This matches φ or μ, in either case, alone in a cell of a file in the Greek code page. The Western
# code page would read them as ö and ì.
_GREEK_HEADER = re.compile(rb'(?:^|[,;\t\r\n])[ "]*[\xf6\xec\xd6\xcc][ "]*[,;\t\r\n]')


def read_bytes(path: Path) -> bytes:
    """Return the bytes of a user's file. Raises InputError if it cannot be read.

    Every reader of users' files starts here, so that the file is recorded as an input.
    """
    record_input(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise bad_file(path, f"cannot read {path}: {error.strerror}", "a readable file") from None


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """Return a file's bytes as text, in the given encoding or else the one that they suggest.

    A byte-order mark and any DOS end-of-file mark are dropped, and line endings are left as they
    are. `path` only names the file in errors.
    """
    chosen = encoding or _encoding_from_mark(data) or _guessed_encoding(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise not_allowed("encoding", chosen, "a known one, such as utf-8 or cp1250") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message = f"{path}, line {line}: not {chosen} text; save it as UTF-8"
        raise bad_file(path, message, f"{chosen} text") from None
    if "\0" in text:
        raise bad_file(path, f"{path} is not a text file; save it as UTF-8", "text")
    return text.lstrip("\ufeff").rstrip("\x1a")


def warn_of_code_page(path: Path, data: bytes) -> None:
    """Warn if the file's encoding had to be guessed as a Windows code page, and say which."""
    encoding = _encoding_from_mark(data) or _guessed_encoding(data)
    if encoding.startswith("cp"):
        message = f"{path} is not UTF-8 and was read as {encoding}"
        warning = TranslocatorWarning(message, key="encoding", remedy=Hint.GIVE_ENCODING)
        warnings.warn(warning, stacklevel=2)


def _encoding_from_mark(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark names, or None if there is no mark."""
    return next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _guessed_encoding(data: bytes) -> str:
    """Guess the encoding of bytes without a byte-order mark: UTF-16, UTF-8, Greek or Western."""
    # In UTF-16 every other byte of Latin text is zero, and which one shows the byte order.
    if data.count(0) > len(data) // 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1253" if _GREEK_HEADER.search(data) else "cp1252"
    return "utf-8"
