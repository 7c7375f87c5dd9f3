"""Currencies and units, as people write them beside numbers and under headers."""

import re

_CODES = (
    "AED ARS AUD BRL BWP CAD CHF CLP CNY COP CZK DKK ETB EUR GBP HKD HUF IDR ILS INR ISK JPY KES "
    "KRW MGA MUR MWK MXN MYR MZN NAD NGN NOK NPR NZD PEN PHP PLN RON RUB RWF SAR SEK SGD THB TRY "
    "TZS UGX USD VND ZAR ZMW"
).replace(" ", "|")
_SIGN = r"[$£¤¥₠-₿฿]"
_EITHER_SIDE = rf"(?:[A-Z]{{1,2}})?\$|{_SIGN}|{_CODES}|kr\.?|zł|Kč|Ft"
# Letters that would mean something else after a number, as in 250K.
_BEFORE = r"R[sp]\.?|RM|[KTU][Ss]hs?|Fr\.?|[RPKN]"
_SIGNED = {
    **{"$": "USD AUD CAD NZD NAD SGD HKD MXN ARS CLP COP", "US$": "USD $", "€": "EUR", "£": "GBP"},
    **{"R": "ZAR", "P": "BWP", "N$": "NAD", "₹": "INR", "¥": "JPY CNY", "kr": "SEK NOK DKK ISK"},
}
ACCOUNTING_ZERO = re.compile(rf"({_EITHER_SIDE}|{_BEFORE}) *-")
SIGN = re.compile(rf"^({_SIGN}) ?| ?({_SIGN})$")
CURRENCY = re.compile(rf"^({_EITHER_SIDE}|{_BEFORE}) ?(?=[\d+.,-])|(?<=[\d.,]) ?({_EITHER_SIDE})$")

_UNIT_WORDS = (
    r"animals?|individuals?|ind|head|counts?|numbers?|no|n|#|(?:fe)?males?|adults?|cows|bulls|"
    r"ratio|units?|per|each|currency|money|dollars?|euros?|pounds|rands?|pula|shillings|kroner|"
    r"offspring|calves|young|probability|proportion|fraction|share|years?|%|percent"
)
# Under such a unit, the numbers are not what they say.
MULTIPLE = re.compile(
    rf"\b(?:thousand|million|billion|hundred|lakh|crore|mio|mill?|mn|bn|mrd|tsd)s?\b"
    rf"|(?<![\d])0{{3}}|\b10{{3,}}|\bT(?:{_CODES})\b"
    rf"|\b[km] ?(?:{_SIGN}|(?:{_CODES})\b)|(?:{_SIGN}|\b(?:{_CODES}|R)) ?[km]\b",
    re.I,
)
# What a title may say of the whole table.
IN_MULTIPLES = re.compile(r"\b(?:thousands|millions)\b|['’]000\b(?<!\d.000)|\b000s\b", re.I)  # noqa: RUF001
# Elsewhere than under money, M may mean males.
BARE_MULTIPLE = re.compile(r"(?:^|[(\[])[km][)\]]?$", re.I)
PERCENT = re.compile(r"%|\bper ?cent", re.I)
_UNIT = re.compile(
    rf"^[(\[].*[)\]]$|{_SIGN}|(?<!\w)(?:{_CODES}|R|{_UNIT_WORDS})(?![\w/])|\w{{3}} ?/ ?\w{{3}}",
    re.I,
)
# Any digits but those of "(2026 USD)", "R'000", "x 1000" and "1000s".
_AMOUNT = re.compile(r"^(?![(\[].*[a-z]|\D*0{3}s?\W*$|(?:in|[x×]) ?1[0\W]+|1[0\W]+s\b).*\d", re.I)
_NO_DATA = re.compile(r"#?n/?a|no data|not .*|tb[acd]|unknown|none|nan|null|\?+", re.I)


def is_unit(text: str) -> bool:
    text = text.strip()
    return not _AMOUNT.search(text) and bool(MULTIPLE.search(text) or _UNIT.search(text))


def currency_in(unit: str) -> str:
    """The one that a unit or a cell's number format names, if any."""
    # A format gives its locale as in [$-409] or [$€-407], where that dollar sign is only syntax.
    text = re.sub(r"\[\$([^\]-]*)[^\]]*\]", r" \1 ", unit)
    found = re.search(rf"(?<![^\W\d_])(?:{_EITHER_SIDE}|R)(?![^\W\d_])", text)
    return found[0] if found else ""


def may_be_one_currency(first: str, second: str) -> bool:
    """Whether they are the same, or one is a sign for the other's code."""
    pairs = ((first, second), (second, first))
    return first == second or any(code in _SIGNED.get(sign, "").split() for sign, code in pairs)


def says_no_data(text: str) -> bool:
    return bool(_NO_DATA.fullmatch(text.strip(" ()[].")))
