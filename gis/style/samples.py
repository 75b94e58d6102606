"""How drawn samples look when they are loaded into a project."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsExpression,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)

from ...core.language import tr
from .styling import Style, by_rules

_CHOSEN = {"color": "#e66101", "outline_color": "black", "outline_width": "0.2", "size": "3"}
_SURE = {**_CHOSEN, "name": "diamond", "color": "#5e3c99", "size": "3.8"}
_TREES = {"color": "#2e7d5b", "outline_color": "white", "outline_width": "0.1", "size": "1.8"}
_OTHERS = {"color": "#a9b4ad", "outline_style": "no", "size": "1.5"}


def selection_style(selected: str, pi: str, sure: bool, others: bool) -> Style:
    """Selected trees stand out.

    Args:
        selected: The name of the 0/1 field.
        pi: The name of the field of inclusion probabilities.
        sure: Whether the layer has sure-to-measure trees.
        others: Whether it has trees that were not selected.
    """
    flag = QgsExpression.quotedColumnRef(selected)
    chance = QgsExpression.quotedColumnRef(pi)
    classes = [(f"{flag} = 1 AND {chance} < 1", tr("Selected"), _CHOSEN)]
    if sure:
        classes.append((f"{chance} = 1", tr("Sure to measure"), _SURE))
    if others:
        classes.append((f"{flag} = 0", tr("Not selected"), _OTHERS))

    def apply(layer: Any) -> None:
        renderer = by_rules(QgsMarkerSymbol, classes)
        for rule, (*_, look) in zip(renderer.rootRule().children(), classes):
            rule.symbol().symbolLayer(0).setRenderingPass(int(look is not _OTHERS))
        layer.setRenderer(renderer)

    return apply


def tree_style(layer: Any) -> None:
    """Trees as small dots, which stay apart within a plot."""
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(_TREES)))


def plot_style(layer: Any) -> None:
    """Plots with their numbers, and their stands if they were drawn stand by stand."""
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(_CHOSEN)))
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text = QgsTextFormat()
    text.setBuffer(halo)
    text.setSize(9)
    labels = QgsPalLayerSettings()
    labels.setFormat(text)
    own = (name for name in ("plot_id", "plot") if name in layer.fields().names())
    labels.fieldName = next(own, "name")  # a GPX file renames the others
    labels.dist = 1.5
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
