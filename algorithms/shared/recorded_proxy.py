"""The proxy that a layer offers by itself."""

from __future__ import annotations

from ...core.data.variables import Quantity
from ...core.language import tr
from .run import Run


def take_recorded_proxy(run: Run) -> None:
    """If `PROXY` is empty, fill it with the field that is recorded as an estimate of the height."""
    if run.given("PROXY"):
        return
    layers = [name for name in ("INPUT", "TARGETS") if run.given(name)]
    for field in run.source("INPUT").fields().names():
        recorded = run.meaning().variable(field)
        if recorded is None or recorded.kind is not Quantity.HEIGHT_ESTIMATE:
            continue
        everywhere = all(run.source(name).fields().lookupField(field) >= 0 for name in layers)
        if everywhere and field.lower() != run.text("MARK").lower():
            run.parameters = {**run.parameters, "PROXY": [field]}
            wording = tr('{0} is empty, so "{1}" is used: the layer says what it is.')
            run.log.info(wording.format(run.label("PROXY"), field))
            return
