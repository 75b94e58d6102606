#!/bin/bash
# Run the test suite on QGIS 3.22 and 3.40.
#
#   tools/other_qgis.sh [PYTEST ARGUMENTS]     the suite on both versions
#   tools/other_qgis.sh --in 3.40 COMMAND...   one command in that version's chroot
#
# A version that this machine lacks is installed in a Debian chroot, which needs root,
# debootstrap and Debian's archive keys. Delete the chroot's folder to remove it.
#
#   VENV               virtual environment for this machine's own QGIS (default .venv)
#   DESIGNMAP_CHROOTS  where the chroots are kept (default ~/.cache/designmap)
#   DEBIAN_MIRROR      the archive to install from (default: the one in apt's settings)
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
cd "$checkout"
venv=${VENV:-.venv}
chroots=${DESIGNMAP_CHROOTS:-${XDG_CACHE_HOME:-$HOME/.cache}/designmap}
declare -A suites=([3.22]=bookworm [3.40]=trixie)
packages=(qgis python3-qgis qgis-providers python3-scipy python3-matplotlib gdal-bin
    python3-pip libopenblas0 xvfb xauth fonts-dejavu-core git make)

fail() {
    echo "other_qgis.sh: $*" >&2
    exit 2
}

own_version() {
    "$venv/bin/python" -c 'from qgis.core import Qgis; print(Qgis.version())' 2>/dev/null |
        cut -d. -f1,2
}

debian_mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p
}

# Run a command in a chroot, with the checkout as the working folder. The mounts exist in a
# private namespace only, so they go when the command ends, however it ends.
enter() {
    unshare --mount --pid --fork --kill-child bash -ec '
        root=$1 checkout=$2
        shift 2
        mkdir -p "$root/src/designmap"
        mount -t proc proc "$root/proc"
        mount --rbind /dev "$root/dev"
        mount --bind "$checkout" "$root/src/designmap"
        chroot "$root" env -i --chdir=/src/designmap HOME=/root LANG=C.UTF-8 \
            PATH=/usr/bin:/usr/sbin QT_QPA_PLATFORM=offscreen DEBIAN_FRONTEND=noninteractive \
            PYTHONPYCACHEPREFIX=/var/cache/python \
            OPENBLAS_NUM_THREADS="${OPENBLAS_NUM_THREADS:-}" \
            ${OPENBLAS_CORETYPE:+OPENBLAS_CORETYPE="$OPENBLAS_CORETYPE"} "$@" || exit
    ' enter "$1" "$checkout" "${@:2}"
}

install_debian() {
    local root=$1 suite=$2 mirror
    command -v debootstrap >/dev/null || fail "install the package debootstrap first"
    mirror=${DEBIAN_MIRROR:-$(debian_mirror || true)}
    [ -n "$mirror" ] || fail "apt knows no Debian archive: run apt-get update, or set DEBIAN_MIRROR"
    echo "Installing Debian $suite in $root from $mirror. With QGIS it takes about 2 GB."
    echo "It gets ${packages[*]}, and the Python packages in requirements-dev.txt."
    rm -rf --one-file-system "$root"
    unshare --mount debootstrap --variant=minbase --force-check-gpg --include=ca-certificates \
        "$suite" "$root" "$mirror"
    cp /etc/hosts "$root/etc/hosts"
    apt-config dump | grep -iE '^Acquire::https?::Proxy' >"$root/etc/apt/apt.conf.d/proxy" || true
    touch "$root/.installed"
}

install_packages() {
    local root=$1
    echo "Installing ${packages[*]} in $root."
    enter "$root" apt-get update
    enter "$root" apt-get install -y --no-install-recommends "${packages[@]}"
    enter "$root" apt-get clean
    echo "${packages[*]}" >"$root/.packages"
}

# This machine's pip does the fetching, so that its index and certificate settings hold.
install_test_tools() {
    local root=$1 python target
    python=$(enter "$root" python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    target=$root/usr/local/lib/python$python/dist-packages
    rm -rf --one-file-system "$target"
    "$venv/bin/python" -m pip install --quiet --target "$target" --python-version "$python" \
        --only-binary=:all: --no-compile -r requirements-dev.txt
    cp requirements-dev.txt "$root/.requirements"
}

in_chroot() {
    local suite=${suites[$1]:-} root
    [ -n "$suite" ] || fail "the versions are ${!suites[*]}, not $1"
    [ "$(id -u)" = 0 ] || fail "the chroot for QGIS $1 needs root: run this with sudo"
    root=$chroots/$suite
    mkdir -p "$chroots"
    (
        flock 9
        [ -e "$root/.installed" ] || install_debian "$root" "$suite"
        grep -qsxF "${packages[*]}" "$root/.packages" || install_packages "$root"
        cmp -s requirements-dev.txt "$root/.requirements" || install_test_tools "$root"
    ) 9>"$root.lock" >&2
    enter "$root" "${@:2}"
}

[ -x "$venv/bin/python" ] || fail "there is no virtual environment in $venv: make it, or set VENV"

if [ "${1:-}" = --in ]; then
    [ $# -ge 3 ] || fail "--in takes a version and a command"
    in_chroot "${@:2}"
    exit
fi

own=$(own_version || true)
status=0
summary=
for version in 3.22 3.40; do
    echo "== QGIS $version"
    if [ "$version" = "$own" ]; then
        run=(env QT_QPA_PLATFORM=offscreen "$venv/bin/python")
    else
        run=("$checkout/tools/other_qgis.sh" --in "$version" python3)
    fi
    if "${run[@]}" -m pytest -p no:cacheprovider "$@"; then
        summary+="QGIS $version: passed"$'\n'
    else
        summary+="QGIS $version: FAILED"$'\n'
        status=1
    fi
done
printf %s "$summary"
exit $status
