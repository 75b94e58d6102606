import pytest

from tools import qgis_session


@pytest.fixture(scope="session", autouse=True)
def toolbox(qgis_app):
    qgis_session.start()
