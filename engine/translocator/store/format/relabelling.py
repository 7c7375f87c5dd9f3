"""Giving a store new labels: the `title`, `currency` and `return_unit` of its study.

Labels change no result, so a study with other labels resumes the store, which then takes them on.
They are recorded in the manifest and in the attributes of the results. Nothing else in either file
is changed, so a store keeps the format and the version that it was written with.
"""

import json

from translocator.model.study_labels import Labels
from translocator.store.backends.storage import Storage
from translocator.store.format.manifest import (
    INPUTS_KEY,
    MANIFEST,
    ROOT,
    parse_json,
    with_labels,
)


def relabel_store(storage: Storage, labels: Labels) -> None:
    """Record these labels in a store, in place of those that it has.

    The manifest goes last, so that the next run finishes the work if this one is killed.
    """
    if "attributes" in (root := parse_json(storage.read(ROOT))):
        root["attributes"] = labels.recorded_in(root["attributes"])
        storage.write(ROOT, json.dumps(root, indent=2).encode())
    manifest = parse_json(storage.read(MANIFEST))
    attributes = manifest["attributes"]
    attributes[INPUTS_KEY] = with_labels(attributes[INPUTS_KEY], labels)
    storage.write(MANIFEST, json.dumps(manifest).encode())
