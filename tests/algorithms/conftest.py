import gc

import pytest
from qgis.core import QgsMapLayer, QgsProcessingContext
from qgis.PyQt import sip

from tools import qgis_session


@pytest.fixture(scope="session", autouse=True)
def toolbox(qgis_app):
    qgis_session.start()
    from processing.gui import Postprocessing

    # pytest-qgis's interface lacks the layer panel that QGIS 3.40 asks for when it loads results.
    Postprocessing.iface = None
    yield
    # QGIS never frees the traceback of a failed algorithm, nor the layers and the context that it
    # refers to. A layer that outlives QGIS crashes Python at exit, and GDAL crashes if it happens
    # to close the source of an open vector VRT before the VRT.
    for kind in (QgsProcessingContext, QgsMapLayer):
        for left in [each for each in gc.get_objects() if issubclass(type(each), kind)]:
            if not sip.isdeleted(left) and sip.ispyowned(left):
                sip.delete(left)
