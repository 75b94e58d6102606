#!/bin/sh
# mypy needs the package in a folder with a valid name, which the checkout may not have.
set -eu
python=$1
checkout=$(pwd)
view=$(mktemp -d)
trap 'rm -rf "$view"' EXIT
mkdir "$view/designmap"
for part in __init__.py plugin algorithms gis report tables core; do
    ln -s "$checkout/$part" "$view/designmap/"
done
cd "$view"
"$python" -m mypy --config-file "$checkout/pyproject.toml" --cache-dir "$checkout/.mypy_cache" designmap
