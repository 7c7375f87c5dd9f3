"""Recognising currencies and units, as people write them beside numbers and around headers."""

import re
from collections.abc import Iterator

# The ISO codes of the currencies that we know, as alternatives of a pattern.
_CODES = (
    "AED ARS AUD BRL BWP CAD CHF CLP CNY COP CZK DKK ETB EUR GBP HKD HUF IDR ILS INR ISK JPY KES "
    "KRW MGA MUR MWK MXN MYR MZN NAD NGN NOK NPR NZD PEN PHP PLN RON RUB RWF SAR SEK SGD THB TRY "
    "TZS UGX USD VND ZAR ZMW"
).replace(" ", "|")
# Any currency sign. The range is Unicode's block of currency symbols.
_SIGN = r"[$£¤¥₠-₿฿]"
# The currencies that may stand before or after a number, such as US$, €, ZAR or kr.
_EITHER_SIDE = rf"(?:[A-Z]{{1,2}})?\$|{_SIGN}|{_CODES}|kr\.?|zł|Kč|Ft"
# These are currencies only before a number. After it they would mean something else, as in 250K.
_ONLY_BEFORE = r"R[sp]\.?|RM|[KTU][Ss]hs?|Fr\.?|[RPKN]"
# For each sign, the codes (or other signs) that it may stand for.
_CODES_OF_SIGN = {
    **{"$": "USD AUD CAD NZD NAD SGD HKD MXN ARS CLP COP", "US$": "USD $", "€": "EUR", "£": "GBP"},
    **{"R": "ZAR", "P": "BWP", "N$": "NAD", "₹": "INR", "¥": "JPY CNY", "kr": "SEK NOK DKK ISK"},
}
# An accounting format shows zero as a currency and a dash, as in "$ -".
ACCOUNTING_ZERO = re.compile(rf"({_EITHER_SIDE}|{_ONLY_BEFORE}) *-")
# SIGN matches a currency sign at either end of a cell. CURRENCY also matches codes and letters.
SIGN = re.compile(rf"^({_SIGN}) ?| ?({_SIGN})$")
CURRENCY = re.compile(
    rf"^({_EITHER_SIDE}|{_ONLY_BEFORE}) ?(?=[\d+.,-])|(?<=[\d.,]) ?({_EITHER_SIDE})$"
)
# These stand for a currency in any letter case. Other codes in lower case are words, such as "pen".
_CURRENCY_WORDS = {"dollar": "$", "euro": "€", "pound": "£", "rand": "R", "pula": "P"} | {
    code.lower(): code for code in ("AUD", "CAD", "CHF", "EUR", "GBP", "NZD", "USD", "ZAR")
}
# This matches a currency within a unit, but not as a part of a longer word.
_NAMED_CURRENCY = re.compile(
    rf"(?<![^\W\d_])(?:{_EITHER_SIDE}|R|(?i:(?:{'|'.join(_CURRENCY_WORDS)})s?))(?![^\W\d_])"
)
_PER_ANIMAL = re.compile(r"(?:\bper |/ ?)(?:animal|head|individual)$|\beach$", re.I)
_BEFORE_UNIT = re.compile(r"[\s_]*[(\[,/][\s_]*|[\s_]+(?:in[\s_]+)?")

# Words that suggest that a cell is a unit, and not data.
_UNIT_WORDS = (
    r"animals?|individuals?|ind|head|counts?|numbers?|no|n|#|(?:fe)?males?|adults?|cows|bulls|"
    r"ratio|units?|per|each|currency|money|dollars?|euros?|pounds|rands?|pula|shillings|kroner|"
    r"offspring|calves|young|probability|proportion|fraction|share|years?|%|percent"
)
# This matches a unit that scales its numbers, such as "thousands", "R'000", "TEUR" or "$m".
MULTIPLE = re.compile(
    rf"\b(?:thousand|million|billion|hundred|lakh|crore|mio|mill?|mn|bn|mrd|tsd)s?\b"
    rf"|(?<![\d])0{{3}}|\b10{{3,}}|\bT(?:{_CODES})\b"
    rf"|\b[km] ?(?:{_SIGN}|(?:{_CODES})\b)|(?:{_SIGN}|\b(?:{_CODES}|R)) ?[km]\b",
    re.I,
)
# This matches a title that scales the whole table, as in "Costs in thousands".
IN_MULTIPLES = re.compile(r"\b(?:thousands|millions)\b|['’]000\b(?<!\d.000)|\b000s\b", re.I)  # noqa: RUF001
# This matches a lone "k" or "(m)". It is a multiple only for money: elsewhere M may mean males.
BARE_MULTIPLE = re.compile(r"(?:^|[(\[])[km][)\]]?$", re.I)
PERCENT = re.compile(r"%|\bper ?cent", re.I)
# A unit is text in brackets, or has a currency, a unit word or a rate such as "cows/year".
_UNIT = re.compile(
    rf"^[(\[].*[)\]]$|{_SIGN}|(?<!\w)(?:{_CODES}|R|{_UNIT_WORDS})(?![\w/])|\w{{3}} ?/ ?\w{{3}}",
    re.I,
)
# Text with a digit is an amount, except for units like "(2026 USD)", "R'000", "x 1000" and "1000s".
_AMOUNT = re.compile(r"^(?![(\[].*[a-z]|\D*0{3}s?\W*$|(?:in|[x×]) ?1[0\W]+|1[0\W]+s\b).*\d", re.I)
_NO_DATA = re.compile(r"#?n/?a|no data|not .*|tb[acd]|unknown|none|nan|null|\?+", re.I)


def is_unit(text: str) -> bool:
    """Return whether a cell's text reads as a unit, such as "USD" or "per animal", and not data."""
    text = text.strip()
    return not _AMOUNT.search(text) and bool(MULTIPLE.search(text) or _UNIT.search(text))


def split_unit(header: str) -> Iterator[tuple[str, str]]:
    """Yield each way to part a header into a name and what may be its unit, longest name first.

    The unit may be in brackets, or follow a comma, a slash, the word "in" or just a space.
    """
    for gap in reversed(list(_BEFORE_UNIT.finditer(header))):
        if unit := header[gap.end() :].strip(" )]"):
            yield header[: gap.start()], unit


def is_unit_of_money(unit: str, per_animal: bool) -> bool:
    """Return whether a text is nothing but a unit of money, such as "R", "2026 USD" or "$m".

    With `per_animal` it may also say so. A multiple counts as a unit here, so that the reader of
    the column's numbers can say why it is refused.
    """
    text = _PER_ANIMAL.sub("", unit) if per_animal else unit
    rest = _NAMED_CURRENCY.sub(" ", BARE_MULTIPLE.sub(" ", MULTIPLE.sub(" ", text)))
    # A year alone is no unit, as "Budget (2024)" may be some other budget than the one to plan for.
    return rest != unit and not re.sub(r"\b(?:19|20)\d\d\b|\b(?:in|of)\b|[\s,'’]", "", rest)  # noqa: RUF001


def currency_in(unit: str) -> str:
    """Return the currency that a unit or a cell's number format names, or "" if it names none."""
    # A format gives its locale as in [$-409] or [$€-407], where that dollar sign is only syntax.
    text = re.sub(r"\[\$([^\]-]*)[^\]]*\]", r" \1 ", unit)
    if not (match := _NAMED_CURRENCY.search(text)):
        return ""
    return _CURRENCY_WORDS.get(match[0].lower().removesuffix("s"), match[0])


def shows_a_unit(number_format: str) -> bool:
    """Return whether a cell's number format has a percent sign or names a currency."""
    return "%" in number_format or bool(currency_in(number_format))


def may_be_one_currency(first: str, second: str) -> bool:
    """Return whether two currencies are the same, or one is a sign for the other's code."""
    pairs = ((first, second), (second, first))
    return first == second or any(
        code in _CODES_OF_SIGN.get(sign, "").split() for sign, code in pairs
    )


def says_no_data(text: str) -> bool:
    """Return whether a cell's text stands for a missing value, as "n/a" and "unknown" do."""
    return bool(_NO_DATA.fullmatch(text.strip(" ()[].")))
