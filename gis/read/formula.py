"""A user's expression that gives a number for each row, such as `VOLUME`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextScope,
    QgsFeature,
    QgsFeatureRequest,
)

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress
from ...tables.numbers import parse_numbers
from ..compat import is_null
from .features import scan
from .rows import LayerRows


def fields_in(text: str) -> list[str]:
    """The fields that an expression names."""
    return sorted(QgsExpression(text).referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES})


class Formula:
    """An expression that gives a number for each row, from its fields and some variables.

    Args:
        text: The expression.
        layer: Every row of a layer, read with the `fields_in` the expression.
        context: That of the layer.
        names: The variables that will be given, without the @.
        remedy: What to tell a user whose expression cannot be understood.

    Attributes:
        variables: Those that it uses.
        failures: What went wrong in each row that last gave no number, unless it gave NULL.
    """

    def __init__(
        self,
        text: str,
        layer: LayerRows,
        context: QgsExpressionContext,
        names: Sequence[str],
        remedy: str,
    ) -> None:
        self._layer = layer
        self._context = context
        self._expression = QgsExpression(text)
        self.failures: dict[int, str] = {}
        self.variables = {name for name in self._expression.referencedVariables() if name}
        self._scope = QgsExpressionContextScope()
        for name in names:
            self._scope.setVariable(name, None)
        context.appendScope(self._scope)
        context.setFields(layer.source.fields())
        if self._expression.hasParserError():
            reason = self._expression.parserErrorString().strip().partition("\n")[0].rstrip(".")
            raise InputError(tr("The expression {0} fails: {1}.").format(text, reason), remedy)
        self._expression.prepare(context)
        self._with_commas: dict[int, list[float | None]] = {}
        for field in fields_in(text):
            self._read_decimal_commas(field)

    def values(
        self, cases: Sequence[tuple[Flags, Mapping[str, Any]]], progress: Progress
    ) -> Floats:
        """Its results as (cases, rows), in one pass over the layer; NaN where there is none.

        Args:
            cases: For each, the rows to work out, and each variable's array with a value for every
                row. Only the first case's `failures` are kept.
        """
        results = np.full((len(cases), len(self._layer)), np.nan)
        listed = [
            (rows.tolist(), [(name, given[name].tolist()) for name in self.variables & set(given)])
            for rows, given in cases
        ]

        def take(first: int, batch: list[QgsFeature]) -> None:
            for row, feature in enumerate(batch, first):
                for index, numbers in self._with_commas.items():
                    feature.setAttribute(index, numbers[row])
                self._context.setFeature(feature)
                for case, (wanted, variables) in enumerate(listed):
                    if wanted[row]:
                        for name, cells in variables:
                            self._scope.setVariable(name, cells[row])
                        results[case, row], failure = self._evaluate()
                        if failure and not case:
                            self.failures[row] = failure

        scan(self._layer.source, [], take, progress, all_fields=True)
        return np.where(np.isfinite(results), results, np.nan)

    def _evaluate(self) -> tuple[float, str]:
        value = self._expression.evaluate(self._context)
        if self._expression.hasEvalError():
            return math.nan, self._expression.evalErrorString().strip().rstrip(".")
        if type(value) in (int, float):
            return value, ""
        if is_null(value):
            return math.nan, ""
        # format_number() gives text, with the decimal mark of the user's language.
        number = parse_numbers([value]).values[0] if isinstance(value, str) else math.nan
        return number, tr('it gives "{0}"').format(value) if math.isnan(number) else ""

    def _read_decimal_commas(self, field: str) -> None:
        """QGIS cannot compute with text such as "24,5", so a field of those is given as numbers."""
        if self._layer.is_numeric(field):
            return
        texts = self._layer.distinct_labels(field)
        parsed = parse_numbers(list(texts))
        if any("," in text for text in texts) and not len(parsed.unreadable):
            numbers = np.ma.masked_invalid(self._layer.numbers(field, self._layer.counted))
            self._with_commas[self._layer.source.fields().lookupField(field)] = numbers.tolist()
