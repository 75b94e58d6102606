"""The parameters that say what a tally's columns hold, and what its plots are."""

from __future__ import annotations

from typing import Any

from ....core.language import tr
from .. import parameters as p
from ..counted import counted_parameter
from .classes import class_parameters
from .plots import tally_parameters


def tally_inputs() -> list[Any]:
    """The parameters that `read_tally` reads."""
    return [
        *tally_parameters(
            tr("List of plots, empty ones too"),
            tr("Every plot that was visited, best as points. Its fields are kept."),
            one_plot=True,
        ),
        *_tree_parameters(),
        counted_parameter(),
        *_size_parameters(),
        p.choice(
            "UNITS",
            tr("Units"),
            tr("Those of the diameters and heights, in the tally and in the results."),
            [
                tr("cm, m and hectares"),
                tr("mm, dm and hectares"),
                tr("Inches, feet and acres"),
                tr("mm, m and hectares"),
            ],
        ),
        *_correction_parameters(),
        *class_parameters(),
    ]


def _tree_parameters() -> list[Any]:
    """`DIAMETER`, `DIAMETER_IS`, `HEIGHT`, `GROUP`, the ways to a volume, and `VALUES`."""
    return [
        p.field(
            "DIAMETER",
            tr("Diameter"),
            tr("At breast height. A row without one is an empty plot or a gap, not a stem."),
            optional=False,
        ),
        p.choice(
            "DIAMETER_IS",
            tr("The diameter field holds"),
            tr("A girth is divided by π. The circles' limits and all results are diameters."),
            [tr("A diameter"), tr("A girth")],
            advanced=True,
        ),
        p.field(
            "HEIGHT",
            tr("Height"),
            tr("Empty where it was not measured: it is filled from diameter, species and plot."),
        ),
        p.field(
            "GROUP",
            tr("Species or other group"),
            tr("Each gets its own height curve and its own rows in the stand table."),
        ),
        *_volume_parameters(),
        p.field(
            "VALUES",
            tr("Other tree values to sum (e.g. biomass)"),
            tr("Each comes out per hectare or acre, under its own name."),
            multiple=True,
        ),
    ]


def _volume_parameters() -> list[Any]:
    """`FORM_FACTOR`, `VOLUME` and `VOLUME_FIELD`."""
    equation_help = tr(
        "A tree's volume in m³ or ft³, from its fields, @dbh and @height (measured or filled, in "
        "the tally's units). By species: CASE WHEN \"species\" = 'oak' THEN 0.00004 * @dbh^2 * "
        "@height ELSE … END. The editor's preview does not know these two, and shows NULL."
    )
    return [
        p.number(
            "FORM_FACTOR",
            tr("Volume: form factor"),
            tr("A tree's volume is this times its basal area and its height; often about 0.45."),
            optional=True,
        ),
        p.expression("VOLUME", tr("Or a volume equation"), equation_help),
        p.field(
            "VOLUME_FIELD",
            tr("Or a field with some or all volumes"),
            tr("In m³ or ft³. Empty cells are filled from diameter, height, species and plot."),
        ),
    ]


def _size_parameters() -> list[Any]:
    """`PLOT_TYPE`, `PLOT_SIZE`, `SIZE_FIELD` and `CIRCLES`."""
    return [
        p.choice(
            "PLOT_TYPE",
            tr("Kind of plot"),
            tr(
                "On nested circles, thicker trees are tallied on a larger circle. A tree's own "
                "factor, or expansion factor, is the stems a hectare or acre that it stands for."
            ),
            [
                tr("Fixed area"),
                tr("Nested circles"),
                tr("Prism or relascope"),
                tr("Each tree's own factor"),
            ],
        ),
        p.number(
            "PLOT_SIZE",
            tr("Plot area (m² or acres), or prism factor"),
            tr("For a prism, the basal area factor in m²/ha or ft²/acre."),
            optional=True,
        ),
        p.field(
            "SIZE_FIELD",
            tr("Or a field with the area or factor"),
            tr(
                "For plots that differ. One row of each plot is enough. On nested circles, the "
                "area of each tree's own circle. Or each tree's own factor."
            ),
        ),
        p.matrix(
            "CIRCLES",
            tr("Nested circles"),
            tr("A row for each circle: the least diameter that is tallied on it, and its area."),
            [tr("From diameter"), tr("Area (m² or acres)")],
        ),
    ]


def _correction_parameters() -> list[Any]:
    """What seldom applies: counts, slopes, distances, and sizes that stand in the plot list."""
    slope_help = tr(
        "Only for plots that were laid out along the slope, with no correction in the field: "
        "their area on the map is smaller by the cosine."
    )
    return [
        p.field(
            "MULTIPLIER",
            tr("Times that a row counts"),
            tr("The number of trees in a row, or 2 for an edge tree. Empty cells count once."),
            advanced=True,
        ),
        p.field("SLOPE", tr("Slope in degrees"), slope_help, advanced=True),
        p.field(
            "PLOTS_SLOPE",
            tr("Slope in degrees, in the list of plots"),
            slope_help,
            advanced=True,
            parent="PLOTS",
        ),
        p.field(
            "PLOTS_SIZE",
            tr("Area or prism factor, in the list of plots"),
            tr("For plots that differ, if the list of plots says how and the tally does not."),
            advanced=True,
            parent="PLOTS",
        ),
        p.field(
            "DISTANCE",
            tr("Distance from the centre (m or feet)"),
            tr("To name trees outside their circle. Placed trees are checked without it."),
            advanced=True,
        ),
    ]
