"""Colours and legends for rasters, points and polygons."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsExpression,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMapLayerLegendUtils,
    QgsMarkerSymbol,
    QgsRasterShader,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...core.arrays import Floats
from ...core.language import tr
from ...core.wording import figure
from ...report import palettes
from ...report.table import decimals_for
from .loading import Style, uncover
from .polygon_text import text_symbol

Rule = tuple[str, str, dict[str, str]]
"""A condition, its entry in the legend, and its symbol's properties."""

_CLASSES = 7  # about as many shades of one ramp as the eye tells apart
_CLASSED_PERCENTILES = (2, 98)  # as in QGIS's own stretch; the outer classes take the rest
_ROUND_STEPS = (1, 2, 2.5, 5, 10)
_FLAT = 1e-6  # a range below this share of the values is the rounding of Float32
_FLAT_MARGIN = 0.05  # of a flat layer's value, on each side of it in the legend
_OUTLINE = {"outline_color": "60,60,60,170", "outline_width": "0.1"}


def raster_style(palette: Sequence[str], low: float, high: float, title: str = "") -> Style:
    """A ramp, beneath the points. An error map starts unticked, or it would hide its map.

    Args:
        palette: The colours, from low to high.
        low: The value that gets the first colour.
        high: The value that gets the last.
        title: The value and its unit, which the legend shows in place of "Band 1 (Gray)".
    """
    low, high = _span(low, high)

    def apply(layer: Any) -> None:
        colours = QgsColorRampShader(low, high, _ramp(palette))
        colours.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(value, QColor(colour), figure(value))
                for value, colour in zip(np.linspace(low, high, len(palette)).tolist(), palette)
            ]
        )
        legend = QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(figure(low))
        legend.setMaximumLabel(figure(high))
        colours.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(colours)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        node = layer.project() and layer.project().layerTreeRoot().findLayer(layer)
        if node is not None:
            node.setItemVisibilityChecked(palette is not palettes.ERRORS)
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, title or layer.name())
            uncover(node)
        layer.setRenderer(renderer)  # which also redraws the legend

    return apply


def point_style(
    field: str,
    values: Floats,
    palette: Sequence[str],
    ringed: tuple[str, str] | None = None,
) -> Style:
    """Points coloured by `field`, in classes with round limits that suit its `values`.

    Args:
        field: The name of a number field.
        values: Its values, NaN where it is empty.
        palette: The colours, from low to high.
        ringed: A field and a legend entry: points where it is positive get a black ring.
    """
    column = QgsExpression.quotedColumnRef(field)
    rules = _coloured(_classes(column, values), palette, size="2.8")
    if np.isnan(values).any():
        rules.append((f"{column} IS NULL", tr("No value"), {"color": "#cccccc", "size": "1.6"}))
    if ringed is not None:
        flagged = f"{QgsExpression.quotedColumnRef(ringed[0])} > 0"
        ring = {"color": "0,0,0,0", "outline_color": "black", "outline_width": "0.45"}
        rules.append((flagged, ringed[1], {"size": "4.2", **ring}))
    return lambda layer: layer.setRenderer(by_rules(QgsMarkerSymbol, rules))


def polygon_style(
    field: str, values: Floats, palette: Sequence[str], limits: Sequence[str] = ()
) -> Style:
    """Polygons coloured as `point_style` colours points; those without a value are hatched.

    Each shows its value where there is room for it. Without `limits` between the classes, these
    are round numbers that suit the values.
    """
    column = QgsExpression.quotedColumnRef(field)
    classes = _classes(column, values, limits) if np.isfinite(values).any() else []
    decimals = decimals_for(values[np.isfinite(values)].tolist())
    rules = _coloured(classes, palette, outline_width="0.25")
    if np.isnan(values).any():
        hatched = {"color": "#999999", "style": "b_diagonal", "outline_width": "0.25"}
        rules.append((f"{column} IS NULL", tr("No value"), hatched))

    def apply(layer: Any) -> None:
        renderer = by_rules(QgsFillSymbol, rules)
        numbers = text_symbol(f"format_number({column}, {decimals})")
        renderer.rootRule().appendChild(QgsRuleBasedRenderer.Rule(numbers, label=tr("Numbers")))
        layer.setRenderer(renderer)
        layer.setLabelsEnabled(False)

    return apply


def titled(style: Style, title: str) -> Style:
    """A style of rules, with a first line in the legend that says what is shown."""

    def apply(layer: Any) -> None:
        style(layer)
        heading = QgsRuleBasedRenderer.Rule(None, filterExp="FALSE", label=title)  # type: ignore[arg-type]
        renderer = layer.renderer().clone()  # the legend follows only a new renderer
        renderer.rootRule().insertChild(0, heading)
        layer.setRenderer(renderer)

    return apply


def style_choice(styles: Mapping[str, Style]) -> Style:
    """Several named styles in the layer's Styles menu; the first one is shown."""

    def apply(layer: Any) -> None:
        manager = layer.styleManager()
        for earlier in manager.styles():  # a rerun styles the layer of the run before
            if earlier != manager.currentStyle():
                manager.removeStyle(earlier)
        first, *others = styles
        manager.renameStyle(manager.currentStyle(), first)
        for name in others:
            styles[name](layer)
            manager.addStyleFromLayer(name)
        styles[first](layer)

    return apply


def by_rules(kind: Any, rules: Sequence[Rule]) -> Any:
    """A renderer with a simple symbol of that class for each rule."""
    root = QgsRuleBasedRenderer.Rule(None)  # type: ignore[arg-type]
    for condition, label, look in rules:
        symbol = kind.createSimple({**_OUTLINE, **look})
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=condition, label=label))
    return QgsRuleBasedRenderer(root)


def _coloured(classes: list[tuple[str, str]], palette: Sequence[str], **look: str) -> list[Rule]:
    """The `classes` as rules, in colours that span the palette."""
    shares = np.linspace(0, 1, len(classes)) if len(classes) > 1 else [0.5]
    colours = [_ramp(palette).color(share).name() for share in shares]
    return [(*each, {"color": colour, **look}) for each, colour in zip(classes, colours)]


def _ramp(palette: Sequence[str]) -> QgsGradientColorRamp:
    stops = [QgsGradientStop(i / (len(palette) - 1), QColor(c)) for i, c in enumerate(palette)]
    return QgsGradientColorRamp(QColor(palette[0]), QColor(palette[-1]), False, stops[1:-1])


def _span(low: float, high: float) -> tuple[float, float]:
    """The range to colour; a flat or empty layer sits in the middle of a narrow one."""
    if not low <= high:
        return 0.0, 1.0
    margin = _FLAT_MARGIN * abs(high) or 1.0
    return (low, high) if high - low > _FLAT * abs(high) else (low - margin, high + margin)


def _classes(column: str, values: Floats, limits: Sequence[str] = ()) -> list[tuple[str, str]]:
    """The condition and label of each class. The outer ones are open, for outliers."""
    known = values[np.isfinite(values)]
    if len(known) and not limits:
        limits = _round_limits(*np.percentile(known, _CLASSED_PERCENTILES))
    if not limits:
        flat = len(known) > 0 and np.ptp(known) <= _FLAT * abs(known[0])
        return [(f"{column} IS NOT NULL", figure(known[0]) if flat else tr("All values"))]
    between = [
        (f"{column} >= {low} AND {column} < {high}", f"{low} – {high}")
        for low, high in zip(limits, limits[1:])
    ]
    lowest = (f"{column} < {limits[0]}", f"< {limits[0]}")
    return [lowest, *between, (f"{column} >= {limits[-1]}", f"≥ {limits[-1]}")]


def _round_limits(low: float, high: float) -> list[str]:
    if not high - low > _FLAT * abs(high):
        return []
    power = 10.0 ** math.floor(math.log10((high - low) / _CLASSES))
    step = next(m * power for m in _ROUND_STEPS if (high - low) / (m * power) <= _CLASSES)
    return [f"{k * step:.10g}" for k in range(math.floor(low / step) + 1, math.ceil(high / step))]
