"""`DESIGN` of the two estimators: one of the designs, or the one that the layer records."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from ....core.errors import InputError
from ....core.language import tr
from ....core.sampling import DESIGNS, PLOT_DESIGNS, Design, PlotDesign
from .. import parameters as p
from ..run import Run
from .draw import Draw

_Kind = TypeVar("_Kind", Design, PlotDesign)


class DesignChoice(Generic[_Kind]):
    """The designs, with "As the sample was drawn" at a position that later ones do not move."""

    def __init__(self, designs: Sequence[type[_Kind]], as_drawn: int) -> None:
        self._designs: Sequence[type[_Kind]] = designs
        self._as_drawn = as_drawn

    def parameter(self, label: str) -> Any:
        """`DESIGN`."""
        names = [design.label() for design in self._designs]
        names.insert(self._as_drawn, tr("As the sample was drawn"))
        help_text = tr(
            "It decides how the sampling error is worked out. A sample that DesignMap drew has "
            'it in the field "design"; without that field, the first in the list is assumed.'
        )
        return p.choice("DESIGN", label, help_text, names, self._as_drawn)

    def read(self, run: Run, draw: Draw) -> type[_Kind]:
        """The user's choice if there is one, or else the design of the `draw`."""
        choice = run.choice("DESIGN")
        drawn = [design for design in self._designs if design.code in draw.codes]
        if choice != self._as_drawn:
            chosen = self._designs[choice - (choice > self._as_drawn)]
            if drawn and chosen not in drawn:
                run.log.flag(
                    "other-design",
                    tr('The field "{0}" says {1}, but {2} is used, as you chose.').format(
                        draw.design, drawn[0].describe(), chosen.describe()
                    ),
                )
            return chosen
        if len(drawn) > 1:
            raise InputError(
                tr('The field "{0}" names several designs: {1}.').format(
                    draw.design, ", ".join(draw.codes)
                ),
                tr("Estimate each sample by itself, or set {0}.").format(run.label("DESIGN")),
            )
        if drawn:
            wording = tr('The design is {0}, as the field "{1}" says.')
            run.log.info(wording.format(drawn[0].describe(), draw.design))
            return drawn[0]
        assumed = self._designs[0]
        wording = tr("The layer records no design, so this is assumed: {0}. If not, set {1}.")
        run.log.info(wording.format(assumed.describe(), run.label("DESIGN")))
        return assumed


def tree_designs() -> DesignChoice[Design]:
    """The choice in "Estimate total from sampled points"."""
    return DesignChoice(DESIGNS, as_drawn=8)


def plot_designs() -> DesignChoice[PlotDesign]:
    """The choice in "Estimate total from plots"."""
    return DesignChoice(PLOT_DESIGNS, as_drawn=6)
