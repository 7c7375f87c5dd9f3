"""Parsing the TOML that users type or paste, with advice on the slips that they often make.

A text's *skeleton* is the text with its strings and comments blanked out, character for character.
It shows the structure, and none of the user's own words.
"""

import re
import tomllib
from typing import Any

from translocator.study.study_limits import DEEPEST_NESTING

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^\\]|\\.)*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#[^\n]*', re.S
)
# Web pages and word processors put these in place of a plain space.
_ODD_SPACE = re.compile("[\u00a0\u2009\u202f\u3000]")
_FLAT_LIST = re.compile(r"\[([-+\d\s.,_]+)\]")
_NUMBER_WITH_COMMAS = re.compile(r"-?(\d+,\d+|\d{1,2}(,\d{3})+(\.\d+)?)")
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[ \t]*[\w-]*+[ \t]*+){{{DEEPEST_NESTING + 1}}}")
# Each pattern matches a line that is not valid TOML, and has the advice for it.
_ADVICE = {
    r"[=\[,]\s*-?\d{1,3}([, .]\d{3})+\b": "write a number without separators, or as in 9_000_000",
    r"=\s*-?\d+,\d": "use a decimal point, and put a list in [ ]",
    r"[\u201c\u201d\u2018\u2019]": "use straight quotes",
    r'"[^"]*\\': "write a path with / in place of \\, or in 'single quotes'",
    r"=\s*[\d.]+\s*%": "write 0.6 for 60%",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*([^\W\d]|[\d.]+\s*[*/+-]\s*[\w(])": "put text or an expression in quotes",
}


class MisleadingTomlError(ValueError):
    """The text may be valid TOML, but it is nested too deeply, or would not be read as meant."""


def parse_toml(text: str) -> dict[str, Any]:
    """Return the keys in TOML text, or raise a `ValueError` that says what is wrong with it."""
    skeleton = _STRING_OR_COMMENT.sub(lambda match: re.sub(r".", "_", match[0]), text)
    text = _ODD_SPACE.sub(lambda space: space[0] if skeleton[space.start()] == "_" else " ", text)
    too_deep = MisleadingTomlError(f"its lists or tables are nested over {DEEPEST_NESTING} deep")
    if _LONG_DOTTED_KEY.search(skeleton):
        raise too_deep
    _require_clear_commas(_STRING_OR_COMMENT.sub(lambda m: "" if m[0][0] == "#" else '""', text))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        if not (number := re.search(r"line (\d+)", str(error))):
            raise
        line = text.split("\n")[int(number[1]) - 1].strip()[:200]
        advice = [words for pattern, words in _ADVICE.items() if re.search(pattern, line)]
        is_syntax = not re.match("Cannot|Duplicate", str(error))
        raise ValueError("; ".join([f"{error}: {line:.80}", *advice[:is_syntax]])) from None


def _require_clear_commas(structure: str) -> None:
    """Raise if a list's commas seem to lie within its numbers too, as in [1,500, 2,750].

    TOML would read that as four numbers. The sign is that some commas have a space after them,
    while the others stand where a separator of thousands or a decimal comma would.
    """
    for match in _FLAT_LIST.finditer(structure):
        items = re.split(r",\s+", match[1].strip().rstrip(","))
        joined = [item for item in items if "," in item]
        if len(items) > 1 and joined and all(map(_NUMBER_WITH_COMMAS.fullmatch, joined)):
            raise MisleadingTomlError(
                f"the list {' '.join(match[0].split()):.60} seems to have commas within its "
                "numbers; write 1500 and 0.5, with a space after each comma that parts two numbers"
            )
