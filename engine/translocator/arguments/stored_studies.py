"""Recovering a study, and its draws, from a store that was made from it.

A study's *draws* are a table of values of its uncertain inputs, such as a posterior sample. A
store's *manifest*, its first file, holds the study's keys with only a digest of any draws. The
draws themselves are kept beside it, so that the store resumes, and can be analysed, once their file
is gone.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from translocator.arguments.run_options import Place
from translocator.errors import InputError, RunError
from translocator.files.input_guard import record_input
from translocator.store.backends.locations import READER_WAIT, storage_at
from translocator.store.format.manifest import study_keys_in
from translocator.store.store import ATTACHMENTS, Store
from translocator.study.inputs.draw_columns import Draws

# The name under which a store keeps the draws.
DRAWS_ATTACHMENT = "draws"


def stored_keys(
    place: Place, storage_options: Mapping[str, Any] | None = None, wait: float = READER_WAIT
) -> dict[str, Any]:
    """Return the keys of the study that a store was made from, with its draws."""
    store = Store.existing(storage_at(place, storage_options, wait))
    draws = draws_in(store)
    return study_keys_in(store.manifest.inputs) | ({} if draws is None else {"draws": draws})


def stored_kind(place: Place, wait: float) -> str:
    """Return the kind of result that a store holds, such as "map" or "sobol"."""
    return Store.existing(storage_at(place, None, wait)).manifest.job


def draws_in(store: Store) -> Draws | None:
    """Return the draws that a store keeps, or None if its study has none."""
    if (record := study_keys_in(store.manifest.inputs).get("draws")) is None:
        return None
    record_input(store.storage.url)
    key = f"{ATTACHMENTS}/{DRAWS_ATTACHMENT}"
    if (draws := Draws.restored(record, store.storage.read(key) or b"")) is None:
        raise RunError(
            f"{store.storage.url} is damaged: {key} is missing or altered; "
            "run it with the draws' file"
        )
    return draws


def stored_draws(store: Place, *, storage_options: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Read the draws that a store was made from. It keeps them, to resume without their file.

    Parameters
    ----------
    store : str or path
        A store of `decide`, `sobol`, `shapley` or `allocate`, for a study with `draws`.
    storage_options : mapping, optional
        Passed to s3fs.

    Returns
    -------
    pandas.DataFrame
        The columns that the study uses.

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> fit = {"draws": {"cows": [9, 14]}, "phi": {"column": "cows"}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tl.decide("sweeps/one_site.toml", store=folder, **fit)
    ...     tl.stored_draws(folder).cows.tolist()
    [9.0, 14.0]
    """
    opened = Store.existing(storage_at(store, storage_options))
    if (draws := draws_in(opened)) is None:
        url = opened.storage.url
        raise InputError(f"{url} holds no draws", key="store", value=url, allowed="one with draws")
    return pd.DataFrame({name: draws.column(name) for name in draws.names})
