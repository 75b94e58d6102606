"""Simulate a population."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ..core.covariance import CovarianceModel
from ..core.data.grid import Bounds
from ..core.language import tr
from ..core.study import Pattern, RandomField, Surface, simulate_population
from ..core.study.patterns import UNIT_SQUARE, stretch
from ..core.wording import figure
from ..gis.crs.plane import Plane
from ..gis.style.styling import point_style
from ..gis.write.columns import Column
from ..gis.write.table import write_table
from ..report import palettes
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.run import Run

_RANDOM_FIELD = 3  # its position in the list of surfaces


class SimulatePopulation(Algorithm):
    ID = "simulatepopulation"
    GROUP = Group.STUDY

    def displayName(self) -> str:
        return tr("Simulate a population")

    def explain(self) -> Help:
        return Help(
            tr(
                "Makes an artificial stand in which every value is known. Use it with "
                '"Simulate a survey" to try designs and methods when you have no census.'
            ),
            tr(
                "The number of points. F1 and F2 are the test surfaces of Fattorini et al. (2019), "
                "with values from 0 to 10.\n\n"
                "For something more like a stand, choose the Gaussian random field, with the mean "
                "and the variance (sill) that you expect, and add a predictor. Neighbouring trees "
                "differ far more than F1 and F2 do: give a short range, or the pure nugget model."
            ),
            tr(
                '"mark" is the true value of each point. "proxy" stands for a diameter or a '
                "cruiser's estimate: it has exactly the correlation that you asked for, and is "
                "positive, so it can also serve as a size measure."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            p.number(
                "SIZE",
                tr("Number of points"),
                tr("How many trees the stand has."),
                1000,
                minimum=1,
                whole=True,
            ),
            *_pattern_and_surface(),
            *_field_parameters(),
            p.number(
                "PROXY_CORRELATION",
                tr("Add a predictor with this correlation"),
                tr("From -1 to 1. Leave it empty for no predictor."),
                minimum=-1,
                maximum=1,
                optional=True,
            ),
            p.extent(
                "EXTENT", tr("Extent"), tr("Where the stand lies; by default the unit square.")
            ),
            *p.seed(),
            p.point_output(
                "OUTPUT", tr("Simulated population"), tr('Points with "mark" and any "proxy".')
            ),
        ]

    def execute(self, run: Run) -> None:
        extent, crs = run.extent("EXTENT") if run.given("EXTENT") else (UNIT_SQUARE, None)
        ground = _on_the_ground(run, extent, crs)
        population = simulate_population(
            run.integer("SIZE"),
            Pattern(run.choice("PATTERN")),
            _surface(run, ground),
            run.random(),
            ground,
            run.number("PROXY_CORRELATION") if run.given("PROXY_CORRELATION") else None,
            run.step(0, 0.6),
        )
        marks = population.marks
        run.log.info(
            tr("Simulated {0:,} points, with values from {1} to {2} and a mean of {3}.").format(
                len(marks), figure(marks.min()), figure(marks.max()), figure(marks.mean())
            )
        )
        columns = [Column("mark", tr("Simulated value"), marks)]
        if population.proxies is not None:
            columns.append(Column("proxy", tr("Simulated predictor"), population.proxies[:, 0]))
        xy = stretch(population.xy, ground, extent)
        write_table(run.outputs, "OUTPUT", columns, xy, crs, run.step(0.6, 1))
        style = point_style("mark", marks, palettes.VALUES)
        run.outputs.present("OUTPUT", tr("Simulated population"), style)


def _on_the_ground(run: Run, extent: Bounds, crs: QgsCoordinateReferenceSystem | None) -> Bounds:
    """A rectangle as wide and as high as the extent is in the plane that distances belong to."""
    if crs is None:
        return extent
    left, bottom, right, top = extent
    x = (left + right) / 2
    y = (bottom + top) / 2
    edges = np.array([[left, y], [right, y], [x, bottom], [x, top]])
    plane = Plane.for_layer(tr("Extent"), crs, edges, run.context.transformContext(), run.log)
    west, east, south, north = plane.points_from(edges, crs)
    return Bounds(0, 0, float(np.hypot(*(east - west))), float(np.hypot(*(north - south))))


def _surface(run: Run, ground: Bounds) -> Surface | RandomField:
    if run.choice("SURFACE") != _RANDOM_FIELD:
        return Surface(run.choice("SURFACE"))
    reach = run.number("RANGE") or max(ground.width, ground.height) / 10
    model = CovarianceModel(run.choice("MODEL"))
    if model is not CovarianceModel.NUGGET and not run.number("RANGE"):
        run.log.info(tr("The range is {0}.").format(figure(reach)))
    return RandomField(model, run.number("MEAN"), run.number("SILL"), reach or 1.0)


def _pattern_and_surface() -> list[Any]:
    return [
        p.choice(
            "PATTERN",
            tr("Point pattern"),
            tr(
                "Regular points keep their distance, as in a thinned stand. Trended ones crowd "
                "towards the north-east. Clustered ones form ten tight groups. A grid is a "
                "plantation; its last row is short unless the number of points fills it."
            ),
            [tr("Regular"), tr("Random"), tr("Trended"), tr("Clustered"), tr("Grid")],
            Pattern.RANDOM,
        ),
        p.choice(
            "SURFACE",
            tr("Surface of the values"),
            tr(
                "F1 as tabulated is the surface behind the tables of Fattorini et al. (2019); "
                "their text prints its square. Only the random field uses the next four settings."
            ),
            [
                tr("F1 as tabulated (one smooth hill)"),
                tr("F2 (a slope with a step)"),
                tr("F1 as printed"),
                tr("Gaussian random field"),
            ],
        ),
    ]


def _field_parameters() -> list[Any]:
    return [
        p.choice(
            "MODEL",
            tr("Random field: model"),
            tr("Exponential and spherical fields are rough, Gaussian ones smooth."),
            [tr("Exponential"), tr("Gaussian"), tr("Spherical"), tr("Pure nugget (no pattern)")],
        ),
        p.number(
            "MEAN",
            tr("Random field: mean"),
            tr("The expected value. The mean of one simulated stand differs from it by chance."),
            20,
            minimum=None,
        ),
        p.number(
            "SILL",
            tr("Random field: variance (sill)"),
            tr("The square of the standard deviation of the values."),
            4,
        ),
        p.number(
            "RANGE",
            tr("Random field: range (0 = a tenth of the extent)"),
            tr(
                "The range parameter, as in the Variogram tool, in the extent's units (metres for "
                "degrees). Values are all but unrelated at 3 ranges in the exponential model, "
                "1.7 in the Gaussian and 1 in the spherical."
            ),
            0,
        ),
    ]
