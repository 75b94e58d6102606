#!/bin/sh
# Install what is missing: QGIS from apt and, given a folder, a venv there with the test tools.
# MORE_PACKAGES names further packages from apt.
set -eu
cd "$(dirname "$0")/.."

missing=""
for package in qgis python3-qgis qgis-providers python3-scipy python3-matplotlib python3-venv \
    libopenblas0-pthread gdal-bin xvfb xauth fonts-dejavu-core git ${MORE_PACKAGES:-}; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q "ok installed" ||
        missing="$missing $package"
done
if [ -n "$missing" ]; then
    if ! command -v apt-get >/dev/null; then
        echo "This set-up needs Debian or Ubuntu. Elsewhere, install the zip in QGIS (see README.md)." >&2
        exit 1
    fi
    echo "Installing from apt, which needs root and takes a few minutes:$missing"
    sudo=""
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update || echo "Some package lists were not updated; trying with what there is."
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
fi

venv=${1:-}
if [ -n "$venv" ] && ! cat requirements-*.txt | cmp -s - "$venv/installed.txt"; then
    echo "Installing the test tools into $venv"
    # Only the system's Python has QGIS. None of the tools needs NumPy, so pip leaves it alone.
    /usr/bin/python3 -m venv --system-site-packages "$venv"
    "$venv/bin/python" -m pip install --quiet -r requirements-dev.txt
    # The stubs are read and never run, so a wheel for any Python will do.
    rm -rf "$venv/stubs"
    "$venv/bin/python" -m pip install --quiet --target "$venv/stubs" --python-version 3.11 \
        --only-binary=:all: --no-compile --no-warn-conflicts -r requirements-stubs.txt
    cat requirements-*.txt >"$venv/installed.txt"
fi
