"""Lets QGIS's batch dialog finish after it has written reports.

QGIS 3.22 to 3.44 list each report in the Results Viewer without the time that this needs. The
TypeError leaves the dialog locked and without its summary, so the time is supplied here.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def mend_batch_dialog() -> Callable[[], object]:
    """Give the time a default, and return the function that takes that back."""
    with suppress(ImportError, AttributeError):  # a later QGIS may list its results elsewhere
        from processing.core.ProcessingResults import resultsList

        add = resultsList.addResult

        def add_with_time(*arguments: Any, **named: Any) -> Any:
            if not arguments:
                named.setdefault("timestamp", time.localtime())
            return add(*arguments, **named)

        if "timestamp" in add.__code__.co_varnames:
            resultsList.addResult = add_with_time
            return lambda: vars(resultsList).pop("addResult", None)
    return lambda: None
