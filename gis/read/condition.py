"""A user's expression, such as `MEASURED` or `COUNTED`, applied to features."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeature,
    QgsProcessingFeatureSource,
)

from ...core.errors import InputError
from ...core.language import tr
from ..compat import is_null
from .features import field_index
from .formula import fields_in


class Condition:
    """A user's expression that is true or false for each feature.

    A `strict` one may not give text, as a bare field of "live" and "dead" does. It also lists in
    `undecided` the ids of the features that fail only because a cell is NULL rather than blank
    or 0, as they do under "status" <> 'dead'.
    """

    def __init__(
        self,
        text: str,
        source: QgsProcessingFeatureSource,
        context: QgsExpressionContext,
        strict: bool = False,
    ) -> None:
        self.undecided: list[int] = []
        self._strict = strict
        self._expression = QgsExpression(text)
        self._context = context
        if self._expression.hasParserError():
            raise self._failure(self._expression.parserErrorString())
        indices = [field_index(source, name) for name in fields_in(text)]
        self._blanks = {i: 0 if source.fields().at(i).isNumeric() else "" for i in indices}
        context.setFields(source.fields())
        self._expression.prepare(context)

    def holds_for(self, feature: Any) -> bool:
        self._context.setFeature(feature)
        value = self._expression.evaluate(self._context)
        if self._expression.hasEvalError():
            raise self._failure(self._expression.evalErrorString())
        if is_null(value):
            if self._strict and self._holds_if_blank(feature):
                self.undecided.append(feature.id())
            return False
        if self._strict and isinstance(value, str) and value not in ("", "0", "1"):
            raise self._failure(tr('it gives "{0}", not true or false').format(value))
        return bool(value) and value != "0"

    def _holds_if_blank(self, feature: QgsFeature) -> bool:
        filled = QgsFeature(feature)
        for index, blank in self._blanks.items():
            if is_null(filled[index]):
                filled[index] = blank
        self._context.setFeature(filled)
        return bool(self._expression.evaluate(self._context) == 1)

    def _failure(self, reason: str) -> InputError:
        return InputError(
            tr("The expression {0} fails: {1}.").format(
                self._expression.expression(), reason.strip().rstrip(".")
            ),
            tr('Write a condition such as "height" > 0, with field names in double quotes.'),
        )
