#!/bin/bash
# Run the tests on the versions that users have. Arguments go to pytest.
#
#   3.22, 3.40, 3.44   the whole suite on that QGIS, in a chroot unless it is this machine's own
#   conda              the whole suite on conda-forge's QGIS 3.44, switched to Italian
#   oldest             the tests that need no QGIS, on the libraries of QGIS 3 for macOS
#   newest             the same on the Python of Debian's next release, with PyPI's newest libraries
#
#   ONLY               the versions to run (default: all)
#   VENV               virtual environment for this machine's own QGIS (default .venv)
#   PYTHON39           a Python 3.9 (default: one from the PATH, pyenv or uv)
set -euo pipefail

cd "$(dirname "$0")/.."
export VENV=${VENV:-.venv}
all=(3.22 3.40 3.44 conda oldest newest)
oldest_libraries=(numpy==1.20.1 scipy==1.5.4 matplotlib==3.3.4)
newest_libraries=(numpy scipy matplotlib)
mapfile -t test_tools < <(grep -E '^(pytest|pytest-xdist|hypothesis)==' requirements-dev.txt)
pytest=(-m pytest -p no:cacheprovider -n auto --maxprocesses 8 --dist worksteal)
export OPENBLAS_NUM_THREADS=1 # the workers already fill the cores
without_qgis=(-p no:pytest_qgis tests/core)
environments=build/versions

fail() {
    echo "test_versions.sh: $*" >&2
    exit 2
}

own_qgis() {
    "$VENV/bin/python" -c 'from qgis.core import Qgis; print(Qgis.version())' 2>/dev/null |
        cut -d. -f1,2
}

find_python39() {
    local candidate
    for candidate in "${PYTHON39:-}" python3.9 "$(pyenv root 2>/dev/null)"/versions/3.9*/bin/python \
        "$(uv python find 3.9 2>/dev/null)"; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info[:2] != (3, 9))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    fail "there is no Python 3.9. Get one with 'uv python install 3.9' or 'pyenv install 3.9'," \
        "or give its path as PYTHON39."
}

on_qgis() {
    if [ "$1" = "$(own_qgis)" ]; then
        QT_QPA_PLATFORM=offscreen "$VENV/bin/python" "${pytest[@]}" "${@:2}"
    else
        bash tools/other_qgis.sh "$1" python3 "${pytest[@]}" "${@:2}"
    fi
}

on_conda() {
    DESIGNMAP_LANGUAGE=it bash tools/conda_qgis.sh python "${pytest[@]}" "$@"
}

on_oldest() {
    local python folder=$environments/oldest
    python=$(find_python39)
    [ -x "$folder/bin/python" ] || "$python" -m venv "$folder"
    "$folder/bin/python" -m pip install --quiet --only-binary=:all: \
        "${oldest_libraries[@]}" "${test_tools[@]}"
    "$folder/bin/python" -c "$show_versions"
    "$folder/bin/python" "${pytest[@]}" "${without_qgis[@]}" "$@"
}

on_newest() {
    local version wheels=$environments/newest/wheels
    # Hypothesis would read a folder of any other name as our own source, which is slow.
    local folder=$environments/newest/site-packages
    local python=(bash tools/other_qgis.sh 3.44 env PYTHONPATH="/src/designmap/$folder" python3)
    version=$("${python[@]}" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    rm -rf "$environments/newest"
    # Asked to install for another Python, pip would keep to releases that suit its own as well.
    "$VENV/bin/python" -m pip download --quiet --dest "$wheels" --python-version "$version" \
        --only-binary=:all: "${newest_libraries[@]}"
    "${python[@]}" -m pip install --quiet --target "$folder" --no-index --no-deps --no-compile \
        "$wheels"/*.whl
    "${python[@]}" -c "$show_versions"
    "${python[@]}" "${pytest[@]}" "${without_qgis[@]}" "$@"
}

show_versions='import sys, matplotlib, numpy, scipy
print("Python", sys.version.split()[0], "NumPy", numpy.__version__, "SciPy", scipy.__version__,
      "Matplotlib", matplotlib.__version__)'

status=0
summary=
for version in ${ONLY:-${all[*]}}; do
    echo "== $version"
    # A subshell that is no condition, so that it stops at its first failure.
    set +e
    (
        set -e
        case $version in
        conda | oldest | newest) "on_$version" "$@" ;;
        3.*) on_qgis "$version" "$@" ;;
        *) fail "the versions are ${all[*]}, not $version" ;;
        esac
    )
    if [ $? = 0 ]; then
        summary+="$version: passed"$'\n'
    else
        summary+="$version: FAILED"$'\n'
        status=1
    fi
done
printf %s "$summary"
exit $status
