"""Keeping running sums on disk, so that a killed analysis resumes."""

import hashlib
import json
import time
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from translocator.files.writing import replacing
from translocator.model.parameters import Floats

_SECONDS_BETWEEN_SAVES = 2.0


class Checkpoint:
    """Sums over the first `blocks` blocks. The file is named after everything that they depend
    on, so another analysis in the same folder neither reads nor replaces it."""

    def __init__(self, folder: Path | None, analysis: Any, shape: tuple[int, ...]) -> None:
        digest = hashlib.sha256(json.dumps(analysis, sort_keys=True).encode()).hexdigest()
        self.path = None if folder is None else folder / f"checkpoint-{digest[:16]}.npz"
        self.sums: Floats = np.zeros(shape)
        self.blocks = 0
        self._saved_at = time.monotonic()
        # With no readable file, the analysis starts over and reaches the same result.
        unreadable = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
        if self.path is not None:
            with suppress(*unreadable), self.path.open("rb") as file, np.load(file) as saved:
                self.sums, self.blocks = saved["sums"], int(saved["blocks"])

    def add(self, where: int, sums: Floats) -> None:
        self.sums[where] += sums
        self.blocks += 1
        if self.path is not None and time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            with replacing(self.path) as scratch:
                np.savez(scratch, sums=self.sums, blocks=self.blocks)
            self._saved_at = time.monotonic()

    def remove(self) -> None:
        if self.path is not None:
            self.path.unlink(missing_ok=True)
