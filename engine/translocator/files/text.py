"""Reading and decoding text files, whatever saved them."""

import codecs
import re
import warnings
from pathlib import Path

from translocator.errors import Hint, TranslocatorWarning, bad_file, not_allowed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# φ or μ, alone in a cell, in the Greek code page. The Western one would make them ö and ì.
_GREEK_HEADER = re.compile(rb'(?:^|[,;\t\r\n])[ "]*[\xf6\xec\xd6\xcc][ "]*[,;\t\r\n]')


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise bad_file(path, f"cannot read {path}: {error.strerror}", "a readable file") from None


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """The text, with no byte-order mark. Line ends are left as they are."""
    chosen = encoding or _marked_encoding(data) or _unmarked_encoding(data)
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
    """A file does not say which code page it is in, so tell the user which was taken."""
    encoding = _marked_encoding(data) or _unmarked_encoding(data)
    if encoding.startswith("cp"):
        message = f"{path} is not UTF-8 and was read as {encoding}"
        warning = TranslocatorWarning(message, key="encoding", remedy=Hint.GIVE_ENCODING)
        warnings.warn(warning, stacklevel=2)


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_encoding(data: bytes) -> str:
    if data.count(0) > len(data) // 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1253" if _GREEK_HEADER.search(data) else "cp1252"
    return "utf-8"
