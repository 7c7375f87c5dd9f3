"""This module reads `--plan`, which is a few numbers for one site and a table for a programme."""

import re
from typing import Any

import translocator as tl
from translocator.arguments.study_forms import has_sites
from translocator.errors import InputError
from translocator.paths import user_path

_NUMBERS = re.compile(
    r"(\d{1,9}) *, *(\d{1,9})(?: *, *(0?\.\d+|0|1|1\.0+)(?: *, *(males|females))?)?", re.ASCII
)
_FOR_ONE_SITE = "MALES,FEMALES as in 2,3, or add the males' share of the funds as in 2,3,0.6"
_FOR_A_PROGRAMME = "a table with the columns site, kind and moved, since the study is a programme"


def typed_plan(study: tl.Study, text: str | None) -> Any:
    """Return what was typed for `--plan` as the argument `plan`, or None if nothing was."""
    if text is None:
        return None
    numbers = _NUMBERS.fullmatch(text.strip().removeprefix("(").removesuffix(")"))
    if has_sites(study) and not numbers:
        return user_path(text)
    if numbers and not has_sites(study):
        males, females, share, cut = numbers.groups()
        return (int(males), int(females), *([float(share)] if share else []), *filter(None, [cut]))
    allowed = _FOR_A_PROGRAMME if numbers else _FOR_ONE_SITE
    message = f"--plan {text} is not allowed; use {allowed}"
    raise InputError(message, key="--plan", value=text, allowed=allowed)
