"""What every DesignMap algorithm is built on."""

from __future__ import annotations

import html
import importlib
import re
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from numpy.linalg import LinAlgError
from qgis.core import QgsProcessingAlgorithm, QgsProcessingOutputDefinition
from qgis.PyQt.QtGui import QIcon

from ...core.errors import Cancelled, DesignMapError, OutputError
from ...core.language import tr
from ...core.parallel import use_threads
from ...gis.compat import QgsProcessingException, allowed_threads
from ...gis.write.leftovers import close_inputs
from . import parameters as p
from .help_pages import help_url
from .run import Run
from .survey.screening import warn_about_labels

ICON = str(Path(__file__).parents[2] / "resources" / "icon.svg")

_NOT_FINITE = re.compile(r"\b(infs?|nans?|finite|infinity|math domain)\b", re.IGNORECASE)
"""How NumPy and SciPy word a ValueError that comes from the numbers and not from a bug."""


class Group(Enum):
    """The toolbox's folders; the values are their ids."""

    MAP = "map"
    SAMPLE = "sample"
    ESTIMATE = "estimate"
    STUDY = "study"
    DATA = "data"

    @property
    def label(self) -> str:
        labels = (tr("Map"), tr("Sample"), tr("Estimate"), tr("Study"), tr("Data"))
        return dict(zip(Group, labels))[self]


class Help(NamedTuple):
    """An algorithm's help panel, in plain text; an empty line starts a new paragraph."""

    purpose: str
    needs: str
    result: str

    def sections(self) -> list[tuple[str, str]]:
        headings = (tr("What it is for"), tr("What it needs"), tr("How to read the result"))
        return list(zip(headings, self))


class Algorithm(QgsProcessingAlgorithm):
    """Give `ID`, `GROUP`, `displayName`, `explain`, `declare` and `execute`."""

    ID: str
    GROUP: Group
    SELDOM_SET: tuple[str, ...] = ()
    """Parameters of shared blocks that go under "Advanced" in this dialog."""
    _original: Algorithm | None = None  # a dialog runs a copy of its algorithm
    _wrote_report = False

    def explain(self) -> Help:
        raise NotImplementedError

    def declare(self) -> list[Any]:
        """The parameters in the dialog's order, and the numbers and texts that are returned."""
        raise NotImplementedError

    def execute(self, run: Run) -> None:
        """Read, call `core`, write; numbers and texts go into `run.results`."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def group(self) -> str:
        return self.GROUP.label

    def groupId(self) -> str:
        return self.GROUP.value

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createInstance(self) -> Algorithm:
        copy = type(self)()
        copy._original = self
        self._wrote_report = False
        return copy

    def hasHtmlOutputs(self) -> bool:
        """Whether the last run wrote a report. QGIS 3.22 would announce one after every run."""
        return self._wrote_report

    def shortDescription(self) -> str:
        return self.explain().purpose.split(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        return "".join(
            f"<h3>{html.escape(heading)}</h3>"
            + "".join(f"<p>{html.escape(part, quote=False)}</p>" for part in text.split("\n\n"))
            for heading, text in self.explain().sections()
        )

    def helpUrl(self) -> str:
        return help_url(self.ID)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in self.declare():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                p.start_empty(definition)
                p.described(definition, definition.help(), definition.name() in self.SELDOM_SET)
                self.addParameter(definition)
        if self.parameterDefinition("REPORT") and not self.parameterDefinition("TITLE"):
            self.addParameter(p.title())

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        """Load the compiled libraries here, in QGIS's main thread.

        Their binding layer, pybind11, remembers the Python state of the thread that first loads
        it. A worker's state is freed after each run, and a later run would crash QGIS on it.
        """
        with suppress(ImportError, ValueError):  # the run itself says what is missing
            importlib.import_module("scipy.spatial")
        if parameters.get("REPORT"):
            with suppress(ImportError, ValueError):
                importlib.import_module("matplotlib.backends.backend_agg")
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        try:
            return self._process(Run(self, parameters, context, feedback))
        except Cancelled:
            return {}
        except DesignMapError as error:
            message = str(error)
        except MemoryError:
            message = tr(
                "The computer ran out of memory. Use fewer points, cells or replicates, "
                "or close other programs."
            )
        except (ArithmeticError, LinAlgError) as error:
            message = tr(
                "The computation broke down on these data ({0}). That happens when values or "
                "positions are nearly all the same, or differ by many powers of ten. Check them "
                "for wrong records, or choose a simpler method."
            ).format(error)
        except ValueError as error:
            if not _NOT_FINITE.search(str(error)):
                raise
            message = tr(
                "The computation met a number that is too large or undefined ({0}). Check the "
                "values and positions for wrong records, or choose a simpler method."
            ).format(error)
        close_inputs(self, parameters, context)
        del parameters, context  # QGIS never frees the traceback, nor what this frame holds
        # Raised out here, so that QGIS shows the message and no chain of tracebacks.
        raise QgsProcessingException(message)

    def _process(self, run: Run) -> dict[str, Any]:
        try:
            run.outputs.reserve()
            warn_about_labels(run)
            with use_threads(allowed_threads(run.context)):
                self.execute(run)
            run.progress(1)
            written = run.outputs.commit()
            (self._original or self)._wrote_report = "REPORT" in written
            return {**run.results, **written}
        except OutputError:
            run.outputs.check_room()
            raise
        finally:
            run.outputs.discard()
