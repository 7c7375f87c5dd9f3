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

from translocator.errors import InputError, misspelt
from translocator.model.parameters import Floats, Numeric
from translocator.model.whole_counts import snapped_to_whole

# These limit an expression's length in characters, and how deeply it may nest.
LONGEST, DEEPEST = 2000, 50
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|\S))"
)
_HINTS = {"^": "write ** for a power", "%": "write 0.6 for 60%", ",": "use a decimal point"}


def _power(base: Floats, exponent: Floats) -> Any:
    """Return `base ** exponent`, with the same bits however the cells are cut into blocks."""
    # NumPy has shortcuts for an exponent that is repeated, whose bits would depend on the block.
    if exponent.ndim:
        base, exponent = (np.array(part) for part in np.broadcast_arrays(base, exponent))
    return np.power(base, exponent)


_UNARY: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    # 100 * 0.29 is not quite 29, and its floor would lose an animal. Halves are snapped likewise.
    "round": lambda x: np.round(snapped_to_whole(2 * x) / 2),
    "floor": lambda x: np.floor(snapped_to_whole(x)),
    "ceil": lambda x: np.ceil(snapped_to_whole(x)),
    **{"sqrt": np.sqrt, "exp": np.exp, "log": np.log},
}
_VARIADIC = {"min": np.minimum, "max": np.maximum}
FUNCTIONS = (*_VARIADIC, *_UNARY)
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": _power},
    **{"negative": np.negative, **_UNARY, **_VARIADIC},
}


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
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, _Apply):
                    operands, operate = stack[-step.arguments :], _OPERATIONS[step.operation]
                    result = operate(*operands) if len(operands) == 1 else reduce(operate, operands)
                    del stack[-step.arguments :]
                else:
                    result = values[step] if isinstance(step, str) else step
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
        matches = _TOKEN.finditer(text.replace("−", "-").rstrip())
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
            meant = misspelt(name.lower()[:50], FUNCTIONS)
            hint = f" (did you mean {meant!r}?)" if meant else ""
            self.fail(f"{name!r:.30} is no function{hint}; there are {', '.join(FUNCTIONS)}")
        count = 0
        while not count or self.take(","):
            self.sum()
            count += 1
        self.close()
        if (count == 1) != (name in _UNARY):
            self.fail(f"{name} takes {'one number' if name in _UNARY else 'two numbers or more'}")
        self.steps.append(_Apply(name, count))
