"""`CLUSTER`, and the warning for plots that lie in clusters without it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.arrays import Floats, Ints, Labels
from ....core.data.ids import distinct
from ....core.estimation.evenness import count_clumps
from ....core.language import tr
from ....core.wording import listing
from .. import parameters as p
from ..run import Run
from .placing import PlacedPlots


def cluster_parameter() -> Any:
    """`CLUSTER`."""
    return p.field(
        "CLUSTER",
        tr("Cluster (tract) that the plot belongs to"),
        tr(
            "For plots that were laid out in groups around one drawn point. They are more alike "
            "than separate plots, so without this field the sampling error is too small."
        ),
    )


def check_clusters(run: Run, placed: PlacedPlots, by_stand: bool) -> None:
    """Warn of clusters that `CLUSTER` does not name, or names badly."""
    survey = placed.survey
    if survey.clusters is None:
        measured = survey.measured
        count = count_clumps(survey.xy[measured], _densities(placed, by_stand)[measured])
        if count:
            run.log.flag(
                "unnamed-clusters",
                tr(
                    "The {0:,} plots lie in about {1:,} clusters, but {2} is empty. The sampling "
                    "error treats them as separate plots, and may be half of the true one. Choose "
                    "the field that names each plot's cluster."
                ).format(int(measured.sum()), count, run.label("CLUSTER")),
            )
        return
    unnamed = np.flatnonzero(placed.inside)[(survey.clusters == "") & survey.measured]
    wording = tr('"{field}" is empty in {rows}. Each such plot counts as a cluster of its own.')
    placed.sample.layer.flag("empty-cluster", unnamed, wording, run.text("CLUSTER"))
    if placed.numbers is not None and (shared := _in_several(survey.clusters, placed.numbers)):
        if by_stand:
            wording = tr(
                "These clusters have plots in several stands, and count as one cluster in each: "
                "{0}. That is right if they are numbered within their stands. If they reach across "
                "the borders, set {1} to one sample."
            )
            run.log.flag(
                "cluster-in-stands", wording.format(listing(shared), run.label("STAND_DESIGN"))
            )
        else:
            wording = tr("These clusters reach across the borders of stands: {0}.")
            run.log.info(wording.format(listing(shared)))


def _densities(placed: PlacedPlots, by_stand: bool) -> Floats:
    """The plots per square unit that the design puts around each plot."""
    survey = placed.survey
    if survey.probabilities is not None:
        return survey.probabilities
    if placed.stands is None or placed.numbers is None:
        return np.full(len(survey), len(survey) / placed.boundary.region.area)
    stands = placed.stands.stands
    if not by_stand:
        return np.full(len(survey), len(survey) / stands.area)
    return np.bincount(placed.numbers)[placed.numbers] / stands.areas[placed.numbers]


def _in_several(clusters: Labels, stands: Ints) -> list[str]:
    """The clusters with plots in more than one stand, each in quotes."""
    names, numbers = distinct(clusters)
    pairs = np.unique(np.column_stack([numbers, stands]), axis=0)
    counts = np.bincount(pairs[:, 0])
    return [f'"{name}"' for name, count in zip(names, counts) if name and count > 1]
