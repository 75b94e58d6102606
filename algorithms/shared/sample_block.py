"""The sample block: `INPUT`, `MARK`, `MEASURED` and `PROBABILITY`."""

from __future__ import annotations

from typing import Any

from ...core.language import tr
from . import parameters as p


def sample_parameters(tables: bool = False) -> list[Any]:
    """The block, which `survey.reader.read_survey` reads. With `tables`, `INPUT` may be one."""
    layer = p.table_or_points if tables else p.point_layer
    return [
        layer(
            "INPUT",
            tr("Trees or plots"),
            tr("Every tree, with the value empty where it was not measured; or only the sample."),
        ),
        p.field(
            "MARK",
            tr("Measured value"),
            tr(
                "The field with what was measured, such as height; the papers call it the "
                "mark. Numbers may be stored as text."
            ),
            optional=False,
        ),
        p.expression(
            "MEASURED",
            tr("Measured only where"),
            tr('Only rows where this is true count as measured: "selected" = 1, or "height" > 0.'),
            advanced=True,
        ),
        p.field(
            "PROBABILITY",
            tr("Inclusion probability or sampling density"),
            tr(
                "Each row's chance of being in the sample. Leave it empty for a sample that "
                "DesignMap drew: its field pi or density is found. Otherwise give it for 3P "
                "samples; without it all chances are taken as equal."
            ),
            advanced=True,
        ),
    ]


def marks_parameter() -> Any:
    """`MARKS`, which `read_survey` reads with the block."""
    return p.field(
        "MARKS",
        tr("Further measured values"),
        tr("More fields to work out in the same run, such as basal area and stems."),
        multiple=True,
    )
