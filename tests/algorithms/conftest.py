import pytest

from tools import qgis_session


@pytest.fixture(scope="session", autouse=True)
def toolbox(qgis_app):
    qgis_session.start()
    from processing.gui import Postprocessing

    # pytest-qgis's interface lacks the layer panel that QGIS 3.40 asks for when it loads results.
    Postprocessing.iface = None
