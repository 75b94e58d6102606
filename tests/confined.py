"""Runs jobs in a fresh Python that lacks a module or has little memory, and prints the outcomes.

python -m tests.confined '{"blocked": "scipy", "spare_megabytes": 0, "jobs": [[name, changes]]}'
"""

import json
import resource
import sys
from pathlib import Path

import tools  # noqa: F401  (makes `designmap` importable)


def cap_memory(spare_megabytes):
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + spare_megabytes * 2**20, resource.RLIM_INFINITY))


def main(jobs, blocked=None, spare_megabytes=0):
    if blocked:
        sys.modules[blocked] = None
    from qgis.core import QgsApplication, QgsProcessingException

    from tests.whole_toolbox import run_job
    from tools.qgis_session import start

    start()
    if spare_megabytes:
        run_job("predictraster")  # loads the libraries
        cap_memory(spare_megabytes)
    outcomes = []
    for name, changes in jobs:
        try:
            run_job(name, **changes)
            outcomes.append("done")
        except QgsProcessingException as error:
            outcomes.append(str(error))
    notice = QgsApplication.processingRegistry().providerById("designmap").warningMessage()
    print(json.dumps({"outcomes": outcomes, "notice": notice}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
