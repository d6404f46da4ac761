# Tests under QGIS's own Python: the machine's, or another Debian release's in a chroot. Needs environment.sh.

QGIS_PACKAGES=(qgis python3-qgis qgis-providers libopenblas0-pthread xvfb xauth)
# Debian 12 has QGIS 3.22, and Debian 13 has 3.40.
SUITES=(bookworm trixie)
HOST_SUITE=$(. /etc/os-release 2>/dev/null && echo "${VERSION_CODENAME:-}") || true

# Print the folder, under .dev, that holds pytest for the Python that a command starts. Debian 12's is too old, and
# an environment would bring packages that QGIS's users do not have.
pytest_for() {
    local version folder
    version=$("$@" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    folder=.dev/pytest-$version
    if [ ! -f "$folder/complete" ]; then
        rm -rf "$folder"
        "$PYTHON" -m pip install --quiet --disable-pip-version-check --target "$folder" --python-version "$version" \
            --only-binary=:all: 'pytest>=8' hypothesis >&2 || return
        touch "$folder/complete"
    fi
    echo "$folder"
}

test_in_host_qgis() {
    local tools
    tools=$(pytest_for /usr/bin/python3) || return
    PYTHONPATH=$ROOT/$tools ISOPLETH_PYTHON=$PYTHON /usr/bin/python3 -m pytest -o cache_dir=.dev/qgis-cache "$@"
}

debian_mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

need_chroot() {
    local suite=$1 root=/var/tmp/isopleth-$1 mirror
    [ ! -e "$root" ] || [ "$(stat -c %u "$root")" = 0 ] || fail "$root does not belong to root. Remove it."
    # Debootstrap removes its own folder as its last step.
    if [ ! -x "$root/usr/bin/apt-get" ] || [ -d "$root/debootstrap" ]; then
        need_packages debootstrap debian-archive-keyring
        [ -n "$(debian_mirror)" ] || as_root apt-get update -qq
        mirror=$(debian_mirror)
        [ -n "$mirror" ] || fail "apt's configuration names no Debian mirror, and the other QGIS comes from one."
        ! grep -qF " $root/" /proc/mounts || fail "something is mounted under $root. Unmount it."
        echo "Building Debian $suite in $root"
        as_root rm -rf --one-file-system "$root"
        as_root debootstrap --variant=minbase "$suite" "$root" "$mirror" >/dev/null
    fi
    if [ "$(as_root chroot "$root" dpkg-query -Wf '${db:Status-Status}\n' "${QGIS_PACKAGES[@]}" 2>/dev/null |
        grep -cx installed)" != ${#QGIS_PACKAGES[@]} ]; then
        echo "Installing QGIS in $root"
        # Its proxies and other settings.
        apt-config dump Acquire | as_root tee "$root/etc/apt/apt.conf.d/99host" >/dev/null
        as_root chroot "$root" env DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8 sh -ec \
            "dpkg --configure -a; apt-get update -qq; apt-get install -qq -y --no-install-recommends ${QGIS_PACKAGES[*]}" \
            >/dev/null
    fi
}

# The checkout and the data are copied in, so nothing is ever mounted there.
test_in_chroot() {
    local root=/var/tmp/isopleth-$1 tools work status=0
    tools=$(pytest_for as_root chroot "$root" /usr/bin/python3) || return
    work=$(as_root chroot "$root" mktemp -d /tmp/check.XXXXXX) || return
    as_root mkdir "$root$work/isopleth" "$root$work/shared"
    tar -c --exclude={.git,.venv,.hypothesis,'.*_cache',__pycache__,./build,./dist,./demo} . |
        as_root tar -x -C "$root$work/isopleth"
    [ ! -d ../shared/data ] || as_root cp -rL ../shared/data "$root$work/shared/"
    # The command line's packages are not there.
    as_root chroot "$root" env -C "$work/isopleth" HOME="$work" TMPDIR="$work" LC_ALL=C.UTF-8 CI="${CI:-}" \
        OPENBLAS_NUM_THREADS=1 PYTHONPATH="$work/isopleth/$tools" /usr/bin/python3 -m pytest \
        --deselect tests/qgis/test_command_line.py "${@:2}" || status=$?
    as_root rm -rf --one-file-system "$root$work"
    return $status
}
