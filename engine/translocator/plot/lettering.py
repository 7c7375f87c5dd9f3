"""Measuring text, fitting it into a given room, and finding fonts for its letters.

All lengths are in points, of which an inch has 72. `font` is the size of the type.
"""

import re
import threading
import warnings
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import takewhile
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from translocator.errors import WARNING_FILTERS_LOCK, first_few, warn

# These options for a text keep Matplotlib from reading a user's dollar signs as mathematics.
NO_MATHTEXT: dict[str, Any] = {"parse_math": False}
# No text is set smaller than this to make it fit. It is shortened instead.
SMALLEST_FONT = 6
# A line of text takes this many times the size of its type.
LINE_HEIGHT = 1.22
# Text is drawn on whole pixels, which can make it this much wider than its outlines.
_SLACK = 1.04
# Matplotlib 3.11 draws a box from this font for a letter that no other has.
_LAST_RESORT = "Last Resort High-Efficiency"
# A line may break at any space, but not within "d = 1" or "ZAR 100", or before a final symbol.
_BREAK = re.compile(r"(?<! =)(?<!\b[A-Z]{3}(?= \d)) (?!= |\S$)")
_THIS_THREAD = threading.local()


@lru_cache(256)
def _letters_in(path: str) -> frozenset[int]:
    """Return the code points for which a font's file has a glyph."""
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@lru_cache(4096)
def _family_for(letter: str, usual_files: tuple[str, ...]) -> str | None:
    """Return "" if the usual fonts have a letter, another family that has it, or else None."""
    if any(ord(letter) in _letters_in(path) for path in usual_files):
        return ""
    installed = sorted(font_manager.fontManager.ttflist, key=lambda font: font.name)
    upright = (font for font in installed if font.style == "normal" and font.weight == 400)
    for font in upright:
        if not font.name.startswith("Last") and ord(letter) in _letters_in(font.fname):
            return font.name
    return None


def _rare_letters(text: str) -> dict[str, str | None]:
    """Return each letter that the usual fonts lack, with a family that has it, or with None."""
    if text.isascii():
        return {}
    usual = tuple(
        font_manager.findfont(font_manager.FontProperties(family=[family]))
        for family in rcParams["font.family"]
    )
    families = {letter: _family_for(letter, usual) for letter in text if not letter.isascii()}
    return {letter: family for letter, family in families.items() if family != ""}


def _families(text: str) -> tuple[str, ...]:
    """Return the usual families of fonts, and then those that this text's rare letters need."""
    installed = font_manager.fontManager.ttflist
    needed = dict.fromkeys(family or _LAST_RESORT for family in _rare_letters(text).values())
    others = (name for name in needed if any(font.name == name for font in installed))
    return (*rcParams["font.family"], *others)


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Silence Matplotlib's warning for each missing letter. `warn_of_missing_letters` gives one.

    It may be nested. Any filter of warnings that is added within it lasts until the outermost ends.
    """
    if getattr(_THIS_THREAD, "is_silenced", False):
        yield
        return
    with WARNING_FILTERS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        _THIS_THREAD.is_silenced = True
        try:
            yield
        finally:
            _THIS_THREAD.is_silenced = False


def set_fonts(artist: Artist) -> None:
    """Let every text within an artist fall back on the installed fonts that have its letters."""
    for text in artist.findobj(Text):
        if _rare_letters(text.get_text()):
            text.set_fontfamily(list(_families(text.get_text())))


def warn_of_missing_letters(artists: Iterable[Artist]) -> None:
    """Give one warning, with advice, if these artists have letters that no installed font has."""
    words = "".join(text.get_text() for artist in artists for text in artist.findobj(Text))
    if missing := [letter for letter, family in _rare_letters(words).items() if family is None]:
        warn(
            f"no installed font has the letters {first_few(missing, 5)}, so they are drawn as "
            "boxes; install a font for this script, such as one of the Noto fonts, and delete "
            "Matplotlib's list of fonts (fontlist*.json in matplotlib.get_cachedir()); or save as "
            "SVG, which keeps the letters for the viewer's fonts"
        )


@lru_cache(1 << 14)
def _width_per_point(line: str, families: tuple[str, ...]) -> float:
    """Return the width of one line in type of 1 point."""
    properties = font_manager.FontProperties(family=list(families), size=1)
    with without_glyph_warnings():
        return float(text_to_path.get_text_width_height_descent(line, properties, False)[0])


def text_width(text: str, font: float) -> float:
    """Return the width of the widest line of a text."""
    families = _families(text)
    return _SLACK * font * max(_width_per_point(line, families) for line in text.split("\n"))


def line_count(text: str) -> int:
    """Return how many lines a text has, which is 0 if it is empty."""
    return text.count("\n") + bool(text)


def _longest_start(text: str, room: float, font: float, ending: str = "") -> int:
    """Return how many of a text's first letters fit in `room` with an `ending`, or at least 1."""
    low, high = 1, len(text)
    while low < high:
        middle = (low + high + 1) // 2
        fits = text_width(text[:middle] + ending, font) <= room
        low, high = (middle, high) if fits else (low, middle - 1)
    return low


def _wrapped_lines(paragraph: str, room: float, font: float) -> list[str]:
    """Break a paragraph at spaces, and within any word that is itself wider than `room`."""
    if text_width(paragraph, font) <= room:
        return [paragraph]
    lines: list[str] = []
    # Words are measured one by one, since their widths are then found in the cache.
    space, used = text_width("i i", font) - text_width("ii", font) + 0.12 * font, room
    for phrase in _BREAK.split(paragraph):
        for word in [phrase] if text_width(phrase, font) <= room else phrase.split():
            if lines and used + space + text_width(word, font) <= room:
                lines[-1] += f" {word}"
                used += space + text_width(word, font)
                continue
            rest = word
            while len(rest) > 1 and text_width(rest, font) > room:
                end = _longest_start(rest, room, font)
                end = max(rest.rfind(mark, end // 2, end) for mark in "-_/") + 1 or end
                lines.append(rest[:end])
                rest = rest[end:]
            lines.append(rest)
            used = text_width(rest, font)
    return lines


def wrapped(text: str, room: float, font: float, most_lines: int | None = None) -> str:
    """Return a text in lines no wider than `room`. Past `most_lines`, an ellipsis ends it."""
    lines = [line for part in text.split("\n") for line in _wrapped_lines(part, room, font)]
    if most_lines is not None and len(lines) > most_lines:
        rest = " ".join(lines[most_lines - 1 :])
        lines[most_lines - 1 :] = [rest[: _longest_start(rest, room, font, "…")].rstrip() + "…"]
    return "\n".join(lines)


def font_to_fit(texts: Iterable[str], room: float, font: float, most_lines: int) -> float:
    """Return the largest type, up to `font`, in which each text needs at most so many lines.

    It is never below `SMALLEST_FONT`, nor more than two points below `font`.
    """
    smallest = min(font, max(font - 2, SMALLEST_FONT))
    for text in texts:
        while font > smallest and (
            line_count(wrapped(text, room, font)) > most_lines
            or max(text_width(word, font) for word in [*text.split(), ""]) > room
        ):
            font -= 0.5
    return font


def write_fitted(label: Text, words: str, room: float, font: float, most_lines: int) -> None:
    """Give a label these words: wrapped, in smaller type if need be, and at worst cut short."""
    # Type that is a point smaller is better than a second line.
    is_one_line = text_width(words, max(font - 1, SMALLEST_FONT)) <= room
    font = font_to_fit([words], room, font, 1 if is_one_line else most_lines)
    text = wrapped(words, room, font, most_lines)
    # A unit in brackets gets a line to itself, if that takes no more lines.
    unit_apart = wrapped("\n(".join(words.rsplit(" (", 1)), room, font)
    text = unit_apart if line_count(unit_apart) == line_count(text) else text
    label.set(text=text, size=font, **NO_MATHTEXT)
    set_fonts(label)


def _shortened(name: str, room: float, font: float, most_lines: int) -> str:
    """Return a name wrapped to fit, with an ellipsis for as much of its middle as must go."""

    def keeping(count: int) -> str:
        if count >= len(name):
            return wrapped(name, room, font)
        start, end = name[: count - count // 2], name[len(name) - count // 2 :]
        # The stump of a word is dropped, unless nothing else would be left.
        if name[len(start)] != " ":
            start = start.rpartition(" ")[0] or start
        if name[-len(end) - 1] != " ":
            end = end.partition(" ")[2] or end
        return wrapped(f"{start.rstrip(' ,')}… {end.lstrip()}".rstrip(), room, font)

    if line_count(keeping(len(name))) <= most_lines:
        return keeping(len(name))
    too_long = bisect_left(
        range(len(name)), True, 1, key=lambda n: line_count(keeping(n)) > most_lines
    )
    return wrapped(keeping(max(too_long - 1, 1)), room, font, most_lines)


def told_apart(names: Sequence[str], room: float, font: float, most_lines: int) -> list[str]:
    """Return names wrapped and cut short to fit, such that different names still differ.

    A name that is too long loses its middle. Names that would then be the same keep the part in
    which they differ instead. If even that fails, they are numbered.
    """
    shown = [_shortened(name, room, font, most_lines) for name in names]
    for attempt in range(3):
        alike = defaultdict(list)
        for place, text in enumerate(shown):
            alike[text].append(place)
        for places in alike.values():
            if len(group := {names[place] for place in places}) == 1:
                continue
            same = takewhile(lambda letters: len(set(letters)) == 1, zip(*group, strict=False))
            shared = "".join(letters[0] for letters in same)
            # The first attempt keeps the start, and the whole word in which the names part.
            parting = len(shared) if attempt else max(shared.rfind(" ") + 1, len(shared) - 8)
            kept = min(_longest_start(shared or " ", 0.3 * room * most_lines, font), parting)
            for rank, place in enumerate(places, 1):
                name = names[place]
                cut = f"{name[: 0 if attempt else kept].rstrip()}…{name[parting:]}"
                cut = f"{rank}. {name}" if attempt == 2 else cut
                shown[place] = wrapped(cut, room, font, most_lines)
    return shown


def short_names(names: Iterable[object], room: float = 170) -> list[str]:
    """Return each name on one line, cut to `room` in type of 8 points, and still told apart."""
    return told_apart([" ".join(str(name).split()) for name in names], room, 8, 1)
