"""Default values that a function can tell from the same number given by the user.

Some defaults depend on the study: a programme gets fewer samples than one site, for example. The
signature still shows the usual number.
"""


class DefaultInt(int):
    """A whole number that the user did not give."""


class DefaultFloat(float):
    """A number that the user did not give."""


def is_default(number: object) -> bool:
    """Return whether an argument was left at its default."""
    return isinstance(number, DefaultInt | DefaultFloat)
