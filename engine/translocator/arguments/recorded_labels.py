"""Finding the labels (`title`, `currency` and `return_unit`) of a study, a result or a store."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from translocator.model.study_labels import Labels
from translocator.paths import is_store
from translocator.store.backends.locations import READER_WAIT, storage_at
from translocator.store.format.manifest import study_keys_in
from translocator.store.store import Store
from translocator.study.keys.study_file import read_study_keys
from translocator.study.study import Study


def labels_of(source: Any) -> Labels:
    """Return the labels of a study in any form, of any result, or of a result's `attrs`.

    A result has an attribute for each label that its study sets. Whatever records no labels, such
    as a curve, gives empty ones.

    >>> import translocator as tl
    >>> labels_of(tl.solve("sweeps/one_site.toml", currency="€")).money(1200)
    '€1,200'
    """
    if isinstance(source, Study):
        return source._labels
    if not isinstance(source, str | PathLike):
        # A Dataset is a mapping too, but of its variables.
        keys = getattr(source, "attrs", source)
        return Labels.from_keys(keys) if isinstance(keys, Mapping) else Labels()
    if not is_store(source):
        return Labels.from_keys(read_study_keys(source))
    store = Store.existing(storage_at(source, None, READER_WAIT))
    return Labels.from_keys(study_keys_in(store.manifest.inputs))
