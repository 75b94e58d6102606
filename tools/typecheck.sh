#!/bin/sh
# Run mypy on the shipped code, with type stubs that give one verdict on every Debian release.
set -eu
python=$1
checkout=$(pwd)
cache=${MYPY_CACHE_DIR:-$checkout/.mypy_cache}
"$python" -m tools.qgis_stubs "$cache/stubs"
MYPYPATH=$cache/stubs:$("$python" -c 'import sys; print(sys.prefix)')/stubs
export MYPYPATH

# mypy needs the package in a folder with a valid name, which the checkout may not have.
view=$(mktemp -d)
trap 'rm -rf "$view"' EXIT
mkdir "$view/designmap"
for part in __init__.py plugin algorithms gis report tables core; do
    ln -s "$checkout/$part" "$view/designmap/"
done
cd "$view"
"$python" -m mypy --config-file "$checkout/pyproject.toml" --cache-dir "$cache" designmap
