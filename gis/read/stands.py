"""A polygon layer as stands."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import ArrayLike
from qgis.core import QgsGeometry

from ...core.arrays import Ints, Labels
from ...core.data.ids import unify_ids
from ...core.data.region import Region
from ...core.data.sets import rows_by_number
from ...core.data.stands import NOWHERE, Stands, stand_title
from ...core.language import tr
from ...core.progress import Progress, part, silent
from ...core.wording import listing, reading_order
from ..log import Log
from .boundary import Boundary
from .overlaps import find_overlaps
from .polygons import rings_of

_WHOLE = re.compile(r"(-?[0-9]{1,18})?")  # or empty; a longer one would not fit 64 bits


class StandLayer:
    """The stands in a polygon layer. Whatever is doubtful about them is named in the log.

    Polygons with one id are one stand, and so are all without an id. The stands come in the reading
    order of their ids, whatever the order of the rows.

    Args:
        layer: The polygons, read with the `field`.
        field: Holds the ids. With "", each row is a stand, named by its number from 1.
        log: Takes the warnings.
        progress: Told the finished share of the work.
        overlaps: Whether to look for overlaps, which matter only if the stands are added up.

    Attributes:
        stands: Their ids, regions and areas.
        numbers: The stand of each row of the layer; `NOWHERE` for a row without an area.
    """

    def __init__(
        self,
        layer: Boundary,
        field: str,
        log: Log,
        progress: Progress = silent,
        overlaps: bool = True,
    ) -> None:
        self.layer = layer
        self.field = field
        self._log = log
        labels = layer.labels(field) if field else (np.arange(len(layer)) + 1).astype(str).tolist()
        ids = [labels[row] for row in layer.polygons]
        if field:
            ids = sorted(set(ids), key=lambda name: (reading_order(name), name))
        number_of = {name: number for number, name in enumerate(ids)}
        self.numbers: Ints = np.full(len(layer), NOWHERE)
        self.numbers[list(layer.polygons)] = [number_of[labels[row]] for row in layer.polygons]
        polygons = []
        regions: list[Region] = []
        for rows in rows_by_number(self.numbers, len(ids)):
            progress(0.5 * len(regions) / len(ids))
            polygons.append(_joined([layer.polygons[row] for row in rows.tolist()]))
            regions.append(Region(rings_of(polygons[-1]), polygons[-1].area()))
        self.stands = Stands(ids, regions)
        self._warn_about_rows()
        if overlaps:
            pairs, covered = find_overlaps(polygons, regions, part(progress, 0.5, 1))
            self.stands = Stands(ids, regions, covered)
            self._warn_about_overlaps(pairs, float(covered.sum()))

    def by_row(self, values: ArrayLike) -> np.ma.MaskedArray:
        """A value for each stand as one for each row of the layer, ready for a `Column`."""
        return np.ma.masked_array(np.asarray(values)[self.numbers], self.numbers == NOWHERE)

    def stored_ids(self) -> Labels:
        """The ids for a `Column`: whole numbers if the layer has those, so that joins work."""
        ids = self.stands.ids
        if self.field and not self.layer.is_numeric(self.field):
            return ids
        if not all(_WHOLE.fullmatch(name) for name in ids):
            return ids
        return np.ma.masked_array([int(name or 0) for name in ids], ids == "")

    def _warn_about_rows(self) -> None:
        layer = self.layer
        ids = self.stands.ids
        wording = tr('"{layer}" has no polygon with an area in {cells}, so that is no stand.')
        bare = self.numbers == NOWHERE
        layer.flag("stand-without-area", bare, wording, self.field, layer=layer.name)
        if not self.field:
            return
        wording = tr(
            'The stand id "{field}" is empty in {rows} of "{layer}". All polygons without an id '
            'count as one stand, "{name}". Fill in the ids to keep them apart.'
        )
        empty = (self.numbers == 0) & (ids[0] == "")
        name = stand_title("")
        layer.flag("stand-id-empty", empty, wording, self.field, layer=layer.name, name=name)
        unified = unify_ids(ids)
        alike = [f'"{first}" / "{other}"' for first, other in zip(unified, ids) if first != other]
        if alike:
            self._log.flag(
                "stand-ids-alike",
                tr(
                    "These stand ids differ only in their spelling, and count as different "
                    "stands: {0}. If they are one stand, spell them alike."
                ).format(listing(alike)),
            )

    def _warn_about_overlaps(self, pairs: list[tuple[int, int]], area: float) -> None:
        if pairs:
            titles = [stand_title(name) for name in self.stands.ids]
            named = [f'"{titles[first]}" / "{titles[second]}"' for first, second in pairs]
            self._log.flag(
                "stands-overlap",
                tr(
                    "These stands overlap, by {0} ha in all: {1}. Each is taken with its full "
                    "area, but the whole counts an overlap once, with the smaller stand."
                ).format(self.layer.hectares(area), listing(named)),
            )


def _joined(polygons: list[QgsGeometry]) -> QgsGeometry:
    """One polygon of several, the same in whatever order they come."""
    if len(polygons) == 1:
        return polygons[0]
    return QgsGeometry.unaryUnion(sorted(polygons, key=lambda each: each.asWkb().data()))
