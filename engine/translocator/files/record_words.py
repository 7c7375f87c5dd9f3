"""The headers, sexes and fates of release records, as people type them.

Everything here is matched as a plain name: in lower case, with underscores between its words.
"""

import re

from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.units import says_no_data

# For each meaning, the other headers that have it unless some column has the meaning's own name.
OTHER_HEADERS = {
    "sex": r"gender|m/f|f/m",
    "spend": r"spent|costs?|(?:spend|cost)_(?:per|on_each)_(?:animal|head|individual)",
    "survived": r"surviv(?:al|ors?|ing)|alive|fate|outcome|status|(?:n|no|number)_survived",
    "died": r"dead|deaths",
    "released": r"(?:n|no|number|animals)_released",
    "offspring": r"(?:(?:n|no|number)_(?:of_)?)?(?:offspring|young|calves|cubs|pups|chicks|lambs)",
    "years": r"years_(?:followed|monitored|observed|tracked)",
    "sex_ratio": r"females_per_male",
}
# Animals that differ under one of these headers may differ for reasons other than their spend.
GROUP_HEADERS = re.compile(
    r"(?:(?:release|source|donor|recipient)_)?"
    r"(?:site|reserve|park|location|locality|area_name|population|herd|year|date|season"
    r"|cohort|batch|study|donor|source|(?:age_?)?class|age_group|(?:life_?)?stage)"
    r"(?:_?(?:id|no|number|name|code|of_release|released))?"
)
# These name or describe an animal, so it is no surprise that they are not read.
LABEL_HEADERS = re.compile(
    r"(?:\w+_)?(?:id|tag|ring|name)(?:_(?:no|number|ref))?|animal(?:_(?:no|number))?|treatment|"
)

_MALES = "m male males ♂ bull bulls buck bucks ram rams stag stags boar boars cock cocks stallion"
_FEMALES = "f female females ♀ cow cows doe does ewe ewes hind hinds sow sows hen hens mare heifer"
SEX_WORDS = dict.fromkeys(_MALES.split(), "male") | dict.fromkeys(_FEMALES.split(), "female")

_ALIVE = "alive live lived living survived survivor success"
_DEAD = "dead died deceased death killed mortality failure failed not_survived did_not_survive"
# Whether the animal lived. Unlike yes and no, these mean the same under any header.
FATE_WORDS = dict.fromkeys(_ALIVE.split(), True) | dict.fromkeys(_DEAD.split(), False)

_UNKNOWN = ("", "u", "unk", "nd", "unsexed", "undetermined", "lost", "missing", "censored", "–")


def is_unknown(text: str) -> bool:
    """Return whether a cell is blank, or says in some way that nobody knows."""
    return plain_name(text) in _UNKNOWN or says_no_data(text)
