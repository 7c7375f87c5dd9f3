"""Reading one value that a user has typed outside a study file, as it would be read within one."""

import re
from typing import Any

from translocator.errors import InputError
from translocator.study.keys.toml_text import MisleadingTomlError, parse_toml


def typed_value(key: str, text: str) -> Any:
    """Return the value of `key` that the text gives as TOML, or else the text itself.

    A label such as `title` is text even if it looks like a number, so it needs no quotes.
    """
    from translocator.model.study_labels import LABEL_KEYS  # The help must not wait for NumPy.

    if key in LABEL_KEYS and not re.fullmatch(r"""(".*"|'.*')""", text):
        return text
    try:
        keys = parse_toml(f"value = {text}")
    except MisleadingTomlError as error:
        message = f"{key} cannot be read: {error}"
        raise InputError(message, key=key, value=text, allowed="a value as in a study") from None
    except ValueError:
        # TOML refuses numbers such as .5 and 5., which people do type.
        return float(text) if re.fullmatch(r"-?(\.\d+|\d+\.)", text) else text
    return keys["value"] if len(keys) == 1 else text
