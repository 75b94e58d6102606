#!/bin/bash
# Run a command with conda-forge's QGIS, which is laid out and built more like those for Windows
# and macOS than Debian's is.
#
#   DESIGNMAP_LANGUAGE=it tools/conda_qgis.sh python -m pytest -k raster
#
# The first use installs it, which needs micromamba and about 4 GB. Delete its folder to remove it.
#
#   DESIGNMAP_CONDA    where it is kept (default ~/.cache/designmap/conda)
set -euo pipefail

cd "$(dirname "$0")/.."
prefix=${DESIGNMAP_CONDA:-${XDG_CACHE_HOME:-$HOME/.cache}/designmap/conda}
if ! command -v micromamba >/dev/null; then
    echo "conda_qgis.sh: install micromamba first, and put it on the PATH." >&2
    exit 2
fi
if [ ! -x "$prefix/bin/qgis" ]; then
    micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
        qgis=3.44.7 scipy matplotlib-base pip >&2
fi
if ! cmp -s requirements-dev.txt "$prefix/installed.txt"; then
    "$prefix/bin/python" -m pip install --quiet -r requirements-dev.txt >&2
    cp requirements-dev.txt "$prefix/installed.txt"
fi
# Its activation lets PROJ download grids, which would make results depend on the network.
exec micromamba run --prefix "$prefix" env PROJ_NETWORK=OFF QT_QPA_PLATFORM=offscreen "$@"
