"""Parsing and evaluating the arithmetic that users write, such as "0.8 * male_packaging".

An expression may hold only numbers, names, brackets, + - * / ** and the `FUNCTIONS`. It is parsed
here into *steps* for a stack machine, and is never run as Python code.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, NoReturn

import numpy as np

from translocator.errors import InputError
from translocator.model.parameters import Floats, Numeric
from translocator.model.whole_counts import snapped_to_whole
from translocator.study.accepted_keys import is_accepted_expression

# These limit an expression's length in characters, and how deeply it may nest.
LONGEST, DEEPEST = 2000, 50
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|\S))"
)
_HINTS = {"^": "write ** for a power", "%": "write 0.6 for 60%"}
# Word processors put these signs in place of the plain ones.
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u00d7\u00f7", "--*/")
# Each pattern matches a number that is written in a way that an expression cannot hold.
_NUMBER_HINTS = {
    r"(?<![\w.])[1-9]\d{0,2}([,'\u2019\s]\d{3}|(\.\d{3}){2}|(,\d\d)+,\d{3})(?!\d)": (
        "write a number without separators of thousands, as in 9000000 or 9_000_000, and with a "
        "point for any decimals"
    ),
    r"^[-\d.\s]+(,[-\d.\s]+){2}|^[-\d.]+,\s+[-\d.]+$": "put a list in [ ], as in [1, 2, 5]",
    r"\d,\d": "use a decimal point",
    r"[$\u00a3\u20ac]|\d\s*(k|K|M|bn|million|thousand)\b": "write the amount in digits alone",
}
# A comma and a digit after one of these may go on with the same number.
_MAY_GO_ON = re.compile(r"\d+|[1-9]\d{0,2}\.\d{3}")
_LEADING_ZERO = re.compile(r"0\d")
# These look like one number even among commas that have no spaces: 0,5 and 1.500,5 and 250,000.
_LIKE_ONE_NUMBER = re.compile(r"0,.*|.*\..*,.*|.*,\d{3}(\..*)?")
# Other names for the functions. A name that is merely alike, such as log10, means something else.
_SYNONYMS = {"ln": "log", "ceiling": "ceil", "minimum": "min", "maximum": "max", "fabs": "abs"}
_SYNONYMS |= {"pmin": "min", "pmax": "max"}
_NATURAL = "log is the natural logarithm, so for base {0} write log(x) / log({0})"
# The relative error that one operation on floats may add, with some room to spare.
_ROUNDING_ERROR = 2 * np.finfo(float).eps


def _add(first: Floats, second: Floats) -> Any:
    """Return the sum, or 0 if it is only rounding error, which might be negative and so invalid."""
    total = first + second
    is_noise = np.abs(total) < _ROUNDING_ERROR * np.abs(first)
    return np.where(is_noise, 0.0, total) if is_noise.any() else total


def _power(base: Floats, exponent: Floats) -> Any:
    """Return `base ** exponent`, with the same bits however the cells are cut into blocks."""
    # NumPy has shortcuts for an exponent that is repeated, whose bits would depend on the block.
    if exponent.ndim:
        base, exponent = (np.array(part) for part in np.broadcast_arrays(base, exponent))
    return np.power(base, exponent)


# 100 * 0.29 is not quite 29, and its floor would lose an animal. Halves are snapped likewise. These
# functions also take the `_noise` of their argument.
_ROUNDERS: dict[str, Callable[..., Any]] = {
    "round": lambda x, noise: np.round(snapped_to_whole(2 * x, 2 * noise) / 2),
    "floor": lambda x, noise: np.floor(snapped_to_whole(x, noise)),
    "ceil": lambda x, noise: np.ceil(snapped_to_whole(x, noise)),
}
_UNARY: dict[str, Callable[..., Any]] = {
    **{"abs": np.abs, **_ROUNDERS},
    **{"sqrt": np.sqrt, "exp": np.exp, "log": np.log},
}
_VARIADIC = {"min": np.minimum, "max": np.maximum}
FUNCTIONS = (*_VARIADIC, *_UNARY)
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _add,
    "-": lambda first, second: _add(first, -second),
    "*": np.multiply,
    "/": np.divide,
    "**": _power,
    "negative": np.negative,
    **_UNARY,
    **_VARIADIC,
}


def _noise(operation: str, operands: list[Floats], noises: list[Any]) -> Any:
    """Return the error that a result inherits from sums, given that of each of its operands.

    A difference of large numbers keeps their error, which may be far above its own last digit.
    """
    if operation in ("+", "-"):
        return sum(noises) + _ROUNDING_ERROR * sum(map(np.abs, operands))
    if operation == "*":
        return noises[0] * np.abs(operands[1]) + noises[1] * np.abs(operands[0])
    if operation == "/":
        return (noises[0] + noises[1] * np.abs(operands[0] / operands[1])) / np.abs(operands[1])
    return reduce(np.maximum, noises) if operation in ("negative", "abs", *_VARIADIC) else 0.0


class _Apply(NamedTuple):
    """A step that replaces the top `arguments` values of the stack by an operation's result."""

    operation: str
    arguments: int


@dataclass(frozen=True)
class Expression:
    """A parsed expression, which is called with the values of the names that it uses."""

    text: str
    # The steps are in postfix order: a number or a name is pushed on a stack, and an operation
    # takes its arguments from there.
    steps: tuple[float | str | _Apply, ...]

    @property
    def names(self) -> list[str]:
        """The names of the quantities that the expression uses, each listed once."""
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def __call__(self, values: Mapping[str, Numeric]) -> Floats:
        """Return the expression's value, given a number or an array for each of its names.

        An undefined result, such as log(-1), is NaN or infinite, and raises no error or warning.
        """
        stack: list[Any] = []
        # Each value on the stack has its `_noise` here, which only a function that rounds needs.
        noises: list[Any] = []
        rounds = any(isinstance(s, _Apply) and s.operation in _ROUNDERS for s in self.steps)
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, _Apply):
                    operands, inherited = stack[-step.arguments :], noises[-step.arguments :]
                    del stack[-step.arguments :], noises[-step.arguments :]
                    operate = _OPERATIONS[step.operation]
                    if step.operation in _ROUNDERS:
                        result = operate(*operands, *inherited)
                    else:
                        result = reduce(operate, operands) if operands[1:] else operate(*operands)
                    noises.append(_noise(step.operation, operands, inherited) if rounds else 0.0)
                else:
                    result = values[step] if isinstance(step, str) else step
                    noises.append(0.0)
                stack.append(np.asarray(result, np.float64, order="C"))
        return np.asarray(stack[0] + 0.0)  # Adding 0 turns -0 into 0.


def parse(key: str, text: str) -> Expression:
    """Parse `text`, the value of the study's `key`, or raise an `InputError` that names the key."""
    return Expression(text.strip(), tuple(_Parser(key, text).steps))


class _Parser:
    """A recursive descent parser, with Python's order of operations.

    Making one parses the whole text into `steps`. Each method for a rule of the grammar consumes
    that rule's tokens, and appends their steps in postfix order.
    """

    def __init__(self, key: str, text: str) -> None:
        self.key, self.text, self.depth = key, text, 0
        self.steps: list[float | str | _Apply] = []
        if len(text) > LONGEST:
            self.fail(f"it is longer than {LONGEST:,} characters; split it into variables")
        matches = list(_TOKEN.finditer(text.translate(_PLAIN_SIGNS).rstrip()))
        self.doubtful_commas = _doubtful_commas(matches)
        # Each token is its kind and its text. They are reversed, so that the next one is the last.
        self.tokens = [(match.lastgroup, match[match.lastgroup or 0]) for match in matches][::-1]
        self.sum()
        if self.tokens:
            self.unexpected()

    def fail(self, problem: str) -> NoReturn:
        """Raise an `InputError` that quotes the expression and says what its `problem` is."""
        shown = repr(self.text if len(self.text) <= 60 else f"{self.text[:57]}...")
        allowed = f"numbers, names, + - * / **, brackets and {', '.join(FUNCTIONS)}"
        message = f"{self.key} = {shown} is not a number or an expression: {problem}"
        raise InputError(message, key=self.key, value=self.text, allowed=allowed)

    def unexpected(self) -> NoReturn:
        """Raise an `InputError` for the next token, or for the lack of one, with any hint."""
        if not self.tokens:
            self.fail("it ends too soon")
        kind, token = self.tokens[-1]
        hint = "write * for a product" if kind != "sign" or token == "(" else _HINTS.get(token)
        if token not in _HINTS:
            hints = (words for form, words in _NUMBER_HINTS.items() if re.search(form, self.text))
            hint = next(hints, hint)
        self.fail(f"{token!r:.30} is out of place" + (f"; {hint}" if hint else ""))

    def take(self, *signs: str) -> str | None:
        """Consume and return the next token if it is one of these signs, or else return None."""
        return self.tokens.pop()[1] if self.tokens and self.tokens[-1][1] in signs else None

    def sum(self) -> None:
        """Parse one or more products joined by + or -, which make a whole expression."""
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.steps.append(_Apply(sign, 2))

    def product(self) -> None:
        """Parse one or more signed factors joined by * or /."""
        self.signed()
        while sign := self.take("*", "/"):
            self.signed()
            self.steps.append(_Apply(sign, 2))

    def signed(self) -> None:
        """Parse a factor: an operand with any leading signs and any power.

        As in Python, -2**2 is -4, and powers group from the right. All nesting passes through here,
        so this is where its depth is limited.
        """
        self.depth += 1
        if self.depth > DEEPEST:
            self.fail(f"it is nested more than {DEEPEST} deep; split it into variables")
        if sign := self.take("+", "-"):
            self.signed()
            self.steps += [_Apply("negative", 1)] if sign == "-" else []
        else:
            self.operand()
            if self.take("**"):
                self.signed()
                self.steps.append(_Apply("**", 2))
        self.depth -= 1

    def operand(self) -> None:
        """Parse a number, a name, a function's call or an expression in brackets."""
        if self.take("("):
            self.sum()
            self.close()
            return
        if not self.tokens or self.tokens[-1][0] == "sign":
            self.unexpected()
        kind, token = self.tokens.pop()
        if kind == "number":
            self.steps.append(float(token.replace("_", "")))
        elif self.take("("):
            self.call(token)
        else:
            self.steps.append(token)

    def close(self) -> None:
        """Consume a closing bracket, or raise if the next token is not one."""
        if not self.take(")"):
            self.unexpected()

    def call(self, name: str) -> None:
        """Parse the arguments of the function `name`, after its opening bracket."""
        if name not in FUNCTIONS:
            self.fail(f"{name!r:.30} is no function{_function_hint(name.lower())}")
        self.sum()
        count = 1
        doubtful: list[str] = []
        while self.take(","):
            doubtful += filter(None, [self.doubtful_commas.get(len(self.tokens))])
            self.sum()
            count += 1
        self.close()
        if name == "log" and count > 1:
            self.fail(f"log takes one number, with no comma; {_NATURAL.format(10)}")
        for digits in doubtful:
            is_in_doubt = self.may_be_one_number(digits, name, count)
            if is_in_doubt and not is_accepted_expression(self.text):
                self.fail(
                    f"{digits!r:.30} may be one number or two; write one as in 250000 or 0.5, "
                    "and two with a space after the comma"
                )
        if (count == 1) != (name in _UNARY):
            self.fail(f"{name} takes {'one number' if name in _UNARY else 'two numbers or more'}")
        self.steps.append(_Apply(name, count))

    def may_be_one_number(self, digits: str, function: str, count: int) -> bool:
        """Return whether `digits` such as "0,5" may be one of a function's `count` arguments."""
        if function in _UNARY or _LEADING_ZERO.match(digits.partition(",")[2]):
            return True
        # The comma of max(0,1) must part two numbers, since max needs two. And a comma with no
        # space, as in min(x,5,10), means nothing if its writer puts a space after no other.
        stands_out = re.search(r",\s", self.text) or _LIKE_ONE_NUMBER.fullmatch(digits)
        return count > 2 and bool(stands_out)


def _doubtful_commas(tokens: list[re.Match[str]]) -> dict[int, str]:
    """Return each comma that may lie within a number, with the digits on both sides of it.

    The keys are the numbers of tokens that follow the commas, which is how the parser knows them.
    """
    commas = {}
    for place in range(1, len(tokens) - 1):
        before, after = tokens[place - 1]["number"], tokens[place + 1]["number"]
        if tokens[place][0] == "," and before and after and _MAY_GO_ON.fullmatch(before):
            has_no_space = tokens[place + 1][0][0].isdigit()
            if has_no_space or _LEADING_ZERO.match(after):
                commas[len(tokens) - place - 1] = f"{before},{after}"
    return commas


def _function_hint(name: str) -> str:
    """Return the end of the message for an unknown function, whose `name` is in lower case."""
    if base := re.fullmatch(r"log_?(\d+)|lg", name):
        return f"; {_NATURAL.format(base[1] or 10)}"
    rearranged = (function for function in FUNCTIONS if sorted(function) == sorted(name))
    meant = _SYNONYMS.get(name) or next(rearranged, None)
    hint = f" (did you mean {meant!r}?)" if meant else ""
    return f"{hint}; there are {', '.join(FUNCTIONS)}"
