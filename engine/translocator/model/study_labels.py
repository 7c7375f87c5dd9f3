"""A study's *labels*: its `title`, its `currency` and its `return_unit`.

They name things in words, figures and files, and never change a number. Any of them may be empty,
and then nothing is added to the text.
"""

import json
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from translocator.errors import not_allowed
from translocator.wording import amount, paid_amount

# The most characters in each label. A unit has to fit in the heading of a column.
_MOST_CHARACTERS = {"title": 300, "currency": 60, "return_unit": 60}
LABEL_KEYS = tuple(_MOST_CHARACTERS)


@dataclass(frozen=True)
class Labels:
    """The three labels of a study, which write money and returns with their units.

    >>> labels = Labels(currency="ZAR", return_unit="calves")
    >>> labels.money(150000), labels.returns(12.3456789), labels.money_heading("spend")
    ('ZAR 150,000', '12.346 calves', 'spend (ZAR)')
    """

    title: str = ""
    currency: str = ""
    return_unit: str = ""

    @classmethod
    def from_keys(cls, keys: Mapping[Any, Any]) -> Self:
        """Return the labels among a study's keys, or a result's attributes, each on one line.

        Raises an `InputError` for a label that is not text, or is too long.
        """
        return cls(**{key: _read_label(key, keys.get(key)) for key in LABEL_KEYS})

    def as_keys(self) -> dict[str, str]:
        """Return the labels that are set, by the names of their keys."""
        return {key: text for key, text in asdict(self).items() if text}

    def recorded_in(self, attrs: Mapping[Any, Any]) -> dict[str, Any]:
        """Return a result's attributes with these labels, also in the study that they record."""
        changed = without_labels(attrs) | self.as_keys()
        if "study" in attrs:
            keys = without_labels(json.loads(attrs["study"]))
            changed["study"] = json.dumps(keys | self.as_keys())
        return changed

    def money(self, number: float | str) -> str:
        """Return money for a sentence, as in "$1,200", "ZAR 1,200" or "1,200 thousand rand".

        A number keeps all its digits. To round it, pass it as text.
        """
        digits = number if isinstance(number, str) else paid_amount(number)
        if not self.currency:
            return digits
        if unicodedata.category(self.currency[-1]) == "Sc":  # It ends with a currency sign.
            return f"{'-' * digits.startswith('-')}{self.currency}{digits.removeprefix('-')}"
        is_code = len(self.currency) <= 3 and self.currency.isupper()
        return f"{self.currency} {digits}" if is_code else f"{digits} {self.currency}"

    def returns(self, number: float | str, digits: int = 5) -> str:
        """Return a return for a sentence, as in "12.5 calves". Text is not rounded again."""
        text = number if isinstance(number, str) else amount(number, digits)
        return f"{text} {self.return_unit}" if self.return_unit else text

    def money_heading(self, heading: str) -> str:
        """Return the heading of a column or an axis of money, as in "spend (ZAR)"."""
        return f"{heading} ({self.currency})" if self.currency else heading

    def return_heading(self, heading: str = "return") -> str:
        """Return the heading of a column or an axis of returns, as in "return (calves)"."""
        return f"{heading} ({self.return_unit})" if self.return_unit else heading


def without_labels(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a study's keys that lacks its labels."""
    return {key: value for key, value in keys.items() if key not in LABEL_KEYS}


def _read_label(key: str, value: Any) -> str:
    """Return a label with each run of white space made one space, or "" if it is None."""
    if value is None:
        return ""
    allowed = f"text in quotes, of at most {_MOST_CHARACTERS[key]} printable characters"
    if not isinstance(value, str):
        raise not_allowed(key, value, allowed)
    text = " ".join(value.split())
    # Control characters and lone surrogates would garble a terminal, and no workbook holds them.
    is_garbled = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text)
    if is_garbled or len(text) > _MOST_CHARACTERS[key]:
        raise not_allowed(key, value, allowed)
    return text
