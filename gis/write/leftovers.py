"""What a run that was killed or has failed would leave behind: folders and open files."""

from __future__ import annotations

import re
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext
from qgis.PyQt.QtCore import QLockFile

from ..read.sources import file_of
from .enclosing_model import enclosing_models

_FOLDER_NAME = re.compile(r"\.designmap-[0-9a-f]{8}")
_EARLIER = "earlier-"
_UNLOCKED_SECONDS = 3600  # a folder without a lock may be just made, or of an earlier release
_FOREIGN_MILLISECONDS = 7 * 86_400_000  # whether another computer's run lives cannot be asked


class WorkFolder:
    """A hidden folder, locked while its run lives so that later runs can tell it from a dead one.

    Args:
        path: The folder, which need not exist.

    Attributes:
        new: Holds the files that are being written.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.new = path / "new"
        self._lock = QLockFile(str(path / "lock"))
        self._lock.setStaleLockTime(_FOREIGN_MILLISECONDS)

    @classmethod
    def inside(cls, parent: Path) -> WorkFolder:
        """One with a fresh name. Those that killed runs have left in `parent` are cleared."""
        with suppress(OSError):
            for path in list(parent.glob(".designmap-*")):
                if _FOLDER_NAME.fullmatch(path.name) and not path.is_symlink():
                    cls(path)._clear_if_dead()
        return cls(parent / f".designmap-{secrets.token_hex(4)}")

    def make(self) -> None:
        """Not with mkdtemp: on Windows the files would keep its owner-only permissions."""
        self.new.mkdir(parents=True)
        self._lock.tryLock(0)

    def aside(self, file: Path) -> Path:
        """Where an earlier file waits while it is being replaced."""
        return self._path / f"{_EARLIER}{file.name}"

    def remove(self) -> None:
        """With all that is in it."""
        self._lock.unlock()
        shutil.rmtree(self._path, ignore_errors=True)

    def _clear_if_dead(self) -> None:
        with suppress(OSError):
            is_old = time.time() - self._path.stat().st_mtime > _UNLOCKED_SECONDS
            if not ((is_old or (self._path / "lock").exists()) and self._lock.tryLock(0)):
                return
            if any(self.new.glob("*")):  # killed before all new files were in place
                for file in list(self._path.glob(f"{_EARLIER}*")):
                    home = self._path.with_name(file.name[len(_EARLIER) :])
                    if not home.exists():
                        file.replace(home)
            self.remove()


def close_inputs(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> None:
    """Close the layers that QGIS has opened from the paths of a failed run.

    QGIS never frees the traceback of a failure, nor the context that it refers to. Layers that were
    given as layers are the caller's, and stay.
    """
    values = list(parameters.values())
    for model in enclosing_models(algorithm, context):
        values += [*model.parameters.values(), *model.layer_values()]
    values += [each for value in values if isinstance(value, list) for each in value]
    paths = {Path(value) for value in values if isinstance(value, str)}
    store = context.temporaryLayerStore()
    for layer_id, layer in store.mapLayers().items():
        is_awaited = context.willLoadLayerOnCompletion(layer_id)
        if file_of(layer) and Path(layer.source()) in paths and not is_awaited:
            store.removeMapLayer(layer_id)
