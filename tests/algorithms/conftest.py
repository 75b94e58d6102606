import gc

import pytest
from qgis.core import QgsMapLayer
from qgis.PyQt import sip

from tools import qgis_session


@pytest.fixture(scope="session", autouse=True)
def toolbox(qgis_app):
    qgis_session.start()
    from processing.gui import Postprocessing

    # pytest-qgis's interface lacks the layer panel that QGIS 3.40 asks for when it loads results.
    Postprocessing.iface = None
    yield
    gc.collect()  # or the contexts and files of failed runs may be freed while QGIS shuts down
    # QGIS never frees the traceback of a failed algorithm, nor the input layers that it refers
    # to. A layer that outlives QGIS crashes Python at exit.
    for layer in [each for each in gc.get_objects() if issubclass(type(each), QgsMapLayer)]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)
