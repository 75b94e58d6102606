"""Running an algorithm as the toolbox does, with its output loaded into a project."""

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)

from tests.support import Recorder


@pytest.fixture
def project():
    QgsProject.instance().clear()  # whatever an earlier test left in it
    yield QgsProject.instance()
    QgsProject.instance().clear()


def run_and_load(name, project, output, log=None, **parameters):
    from processing.gui.Postprocessing import handleAlgorithmResults

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"designmap:{name}")
    context = QgsProcessingContext()
    context.setProject(project)
    log = log or Recorder()
    parameters["OUTPUT"] = QgsProcessingOutputLayerDefinition(str(output), project)
    results, _ = algorithm.run(parameters, context, log, {}, False)
    assert handleAlgorithmResults(algorithm, context, log)
    return results
