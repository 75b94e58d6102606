#!/bin/bash
# Run a command with another QGIS, in a Debian chroot whose working folder is the checkout.
#
#   tools/other_qgis.sh 3.40 python3 -m pytest -k raster
#   tools/other_qgis.sh 3.40 make lint
#
# The first use installs the chroot, which needs root. Delete its folder to remove it.
#
#   VENV               virtual environment whose pip fetches the test tools (default .venv)
#   DESIGNMAP_CHROOTS  where the chroots are kept (default ~/.cache/designmap)
#   DEBIAN_MIRROR      the archive to install from (default: the one in apt's settings)
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
cd "$checkout"
venv=${VENV:-.venv}
chroots=${DESIGNMAP_CHROOTS:-${XDG_CACHE_HOME:-$HOME/.cache}/designmap}
declare -A suites=([3.22]=bookworm [3.40]=trixie [3.44]=forky)
packages=(qgis python3-qgis qgis-providers python3-scipy python3-matplotlib python3-venv gdal-bin
    libopenblas0-pthread xvfb xauth fonts-dejavu-core git make)

fail() {
    echo "other_qgis.sh: $*" >&2
    exit 2
}

debian_mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p
}

# Run a command in a chroot, with the checkout as the working folder. The mounts exist in a
# private namespace only, so they go when the command ends, however it ends.
# OpenBLAS's settings go in together: 0.3.34 can crash with a core type but not its cache size.
enter() {
    unshare --mount --pid --fork --kill-child bash -ec '
        root=$1 checkout=$2
        shift 2
        mkdir -p "$root/src/designmap"
        mount -t proc proc "$root/proc"
        mount --rbind /dev "$root/dev"
        mount --bind "$checkout" "$root/src/designmap"
        chroot "$root" env -i --chdir=/src/designmap HOME=/root LANG=C.UTF-8 \
            PATH=/opt/venv/bin:/usr/bin:/usr/sbin VENV=/opt/venv \
            QT_QPA_PLATFORM=offscreen DEBIAN_FRONTEND=noninteractive \
            PYTHONPYCACHEPREFIX=/var/cache/python MYPY_CACHE_DIR=/var/cache/mypy \
            RUFF_CACHE_DIR=/var/cache/ruff $(env | grep ^OPENBLAS_) "$@" || exit
    ' enter "$1" "$checkout" "${@:2}"
}

install_debian() {
    local root=$1 suite=$2 mirror
    if ! command -v debootstrap >/dev/null; then
        apt-get update
        apt-get install -y --no-install-recommends debootstrap debian-archive-keyring
    fi
    mirror=${DEBIAN_MIRROR:-$(debian_mirror || true)}
    [ -n "$mirror" ] || fail "apt knows no Debian archive: run apt-get update, or set DEBIAN_MIRROR"
    echo "Installing Debian $suite in $root from $mirror. With QGIS it takes about 2 GB."
    rm -rf --one-file-system "$root"
    # The script for sid serves every release, also those that are newer than debootstrap.
    unshare --mount debootstrap --variant=minbase --force-check-gpg --include=ca-certificates \
        "$suite" "$root" "$mirror" sid
    cp /etc/hosts "$root/etc/hosts"
    touch "$root/.installed"
}

install_packages() {
    local root=$1
    echo "Installing ${packages[*]} in $root."
    # The chroot uses this machine's archive, so it takes this machine's settings for reaching it.
    apt-config dump | grep -iE '^Acquire::(https?::Proxy|Check-)' \
        >"$root/etc/apt/apt.conf.d/host" || true
    enter "$root" apt-get update
    enter "$root" apt-get install -y --no-install-recommends \
        -o Dpkg::Options::=--force-unsafe-io "${packages[@]}"
    enter "$root" apt-get clean
    echo "${packages[*]}" >"$root/.packages"
}

# This machine's pip does the fetching, so that its index and certificate settings hold.
install_test_tools() {
    local root=$1 python
    local download=("$venv/bin/python" -m pip download --quiet --only-binary=:all:
        --dest "$root/opt/wheels")
    python=$(enter "$root" python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    "${download[@]}" --python-version "$python" -r requirements-dev.txt
    "${download[@]}" --python-version 3.11 -r requirements-stubs.txt
    enter "$root" env PIP_NO_INDEX=1 PIP_FIND_LINKS=/opt/wheels sh tools/setup.sh /opt/venv
}

[ $# -ge 2 ] || fail "give a version and a command"
suite=${suites[$1]:-}
[ -n "$suite" ] || fail "the versions are ${!suites[*]}, not $1"
[ "$(id -u)" = 0 ] || fail "the chroot for QGIS $1 needs root: run this with sudo"
[ -x "$venv/bin/python" ] || fail "there is no virtual environment in $venv: run make venv"
root=$chroots/$suite
mkdir -p "$chroots"
(
    flock 9
    [ -e "$root/.installed" ] || install_debian "$root" "$suite"
    grep -qsxF "${packages[*]}" "$root/.packages" || install_packages "$root"
    cat requirements-*.txt | cmp -s - "$root/opt/venv/installed.txt" || install_test_tools "$root"
) 9>"$root.lock" >&2
enter "$root" "${@:2}"
