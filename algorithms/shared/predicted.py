"""The fields and the styles of points with a prediction."""

from __future__ import annotations

from collections.abc import Mapping

from ...core.arrays import Flags
from ...core.data.variables import Variable
from ...core.language import tr
from ...core.prediction import Prediction
from ...gis.style.styling import Style, point_style, style_choice, titled
from ...gis.write.columns import Column
from ...report import palettes


def prediction_columns(mark: Variable, result: Prediction, level: float) -> list[Column]:
    """`pred`, `rmse`, `pred_lo` and `pred_hi`, for intervals at a `level` in percent."""
    return [
        Column.of(mark.derived("pred", tr("prediction")), result.value),
        Column.of(mark.error("rmse", tr("expected error (RMSE)")), result.rmse),
        Column.of(mark.derived("pred_lo", tr("lower limit ({0:g} %)").format(level)), result.low),
        Column.of(mark.derived("pred_hi", tr("upper limit ({0:g} %)").format(level)), result.high),
    ]


def prediction_styles(
    mark: Variable, names: Mapping[str, str], result: Prediction, measured: Flags
) -> Style:
    """The map and its error. `names` has the fields that hold `pred`, `rmse` and `measured`."""
    ring = (names["measured"], tr("Measured"))
    errors = result.rmse if measured.all() else result.rmse[~measured]
    values_style = point_style(names["pred"], result.value, palettes.VALUES, ring)
    errors_style = point_style(names["rmse"], errors, palettes.ERRORS, ring)
    return style_choice(
        {
            tr("Prediction"): titled(values_style, mark.derived("pred", tr("prediction")).heading),
            tr("RMSE"): titled(errors_style, mark.error("rmse", tr("RMSE")).heading),
        }
    )
