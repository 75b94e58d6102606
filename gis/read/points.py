"""A point layer as arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from ...core.arrays import Flags, Ints
from ...core.data.grid import Bounds
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress
from ..crs.plane import Plane
from ..crs.plausibility import check_crs, strays
from ..crs.transform import real_crs
from ..log import Log
from .features import Condition, scan
from .rows import LayerRows, key_fields


class PointLayer(LayerRows):
    """Positions and chosen fields of every feature, in the layer's order.

    `xy` is in `plane`, and NaN where `located` is false. `holds` is the condition's value for
    each row, if one was given. Unless `positions` are required, the layer may be a table, in
    which no row is located. With `only_counted`, the rows that fail the condition `counted` are
    dropped before anything is checked, unless all do; messages keep the layer's row numbers.
    """

    def __init__(
        self,
        source: QgsProcessingFeatureSource,
        fields: Sequence[str],
        context: QgsProcessingContext,
        log: Log,
        progress: Progress,
        condition: Condition | None = None,
        plane: Plane | None = None,
        positions: bool = True,
        counted: Condition | None = None,
        only_counted: bool = False,
    ) -> None:
        if positions:
            _check_has_geometry(source)
        found = scan(source, [*fields, *key_fields(source)], [condition, counted], progress)
        super().__init__(source, found.ids, found.columns, log)
        self.holds, counts = found.holds
        self.xy = found.xy
        multipart = found.multipart_rows
        if counts is not None:
            self.counted = counts
            if only_counted and counts.any():
                self._drop_uncounted()
                self.xy = self.xy[counts]
                self.holds = None if self.holds is None else self.holds[counts]
                multipart = np.flatnonzero(np.isin(np.flatnonzero(counts), multipart))
        self.located: Flags = ~np.isnan(self.xy[:, 0])
        self._check_positions(multipart, positions)
        self.plane = plane or Plane(QgsCoordinateReferenceSystem(), context.transformContext())
        if self.has_positions:
            self._project(context, plane)

    @property
    def has_positions(self) -> bool:
        """Whether any row is located."""
        return bool(self.located.any())

    @property
    def bounds(self) -> Bounds:
        """The rectangle around the located rows, of which there must be some."""
        return Bounds.around(self.xy[self.located])

    def forget_positions(self) -> None:
        """Treat the layer as a table. Its geometries are still copied to outputs."""
        self.xy = np.full_like(self.xy, np.nan)
        self.located = np.zeros_like(self.located)

    def _project(self, context: QgsProcessingContext, plane: Plane | None) -> None:
        """Check the coordinates, and bring them into `plane` or into one chosen for them."""
        crs = real_crs(self.source.sourceCrs())
        transforms = context.transformContext()
        check_crs(self.name, crs, self.xy, transforms, self._log)
        far = strays(self.xy)
        if far.any():
            self._log.flag(
                "stray-position",
                tr('"{0}" has a position far from all others in {1}. Check it.').format(
                    self.name, self.name_rows(far)
                ),
            )
        self.plane = plane or Plane.for_layer(self.name, crs, self.xy, transforms, self._log)
        self.xy = self.plane.points_from(self.xy, crs)

    def _check_positions(self, multipart_rows: Ints, required: bool) -> None:
        if len(multipart_rows):
            raise InputError(
                tr('"{0}" has several points in one feature, in {1}.').format(
                    self.name, self.name_rows(multipart_rows)
                ),
                tr('Split them with "Multipart to singleparts".'),
            )
        if not (self.has_positions if required else len(self)):
            is_table = self.source.wkbType() == QgsWkbTypes.Type.NoGeometry
            cause = tr('"{0}" holds no rows.') if is_table else tr('"{0}" holds no points.')
            raise InputError(
                cause.format(self.name),
                tr('Check its filter and its geometries, and untick "Selected features only".'),
            )
        if not (self.located.all() or self.source.wkbType() == QgsWkbTypes.Type.NoGeometry):
            self._log.flag(
                "no-position",
                tr('{0:,} of the {1:,} rows of "{2}" have no position: {3}.').format(
                    int((~self.located).sum()), len(self), self.name, self.name_rows(~self.located)
                ),
            )


def _check_has_geometry(source: QgsProcessingFeatureSource) -> None:
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        raise InputError(
            tr('"{0}" is a table without geometry, and this needs positions.').format(
                source.sourceName()
            ),
            tr(
                'If it has coordinates, make points with "Import tree or plot list" '
                "(importtable). If it has plot numbers, give points for the plots as PLOTS to "
                '"Place trees from plot measurements" (placetrees) or "Plot values from a tree '
                'tally" (summariseplots).'
            ),
        )
