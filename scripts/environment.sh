# Set-up that the other scripts share. Sourcing it moves to the checkout's root.

cd "$(dirname "${BASH_SOURCE[0]}")/.."
ROOT=$PWD
VENV=${ISOPLETH_VENV:-$ROOT/.venv}
PYTHON=$VENV/bin/python

fail() {
    echo "error: $*" >&2
    exit 2
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "this needs root, and there is no sudo. Run as root: $*"
    fi
}

# Whether Debian packages can be installed without asking for a password.
can_install() {
    command -v apt-get >/dev/null && { [ "$(id -u)" = 0 ] || sudo -n true 2>/dev/null; }
}

# Install those of some Debian packages that are missing.
need_packages() {
    command -v apt-get >/dev/null ||
        fail "this script installs its tools with apt, on Debian. On this system, run it in a Debian container, or" \
            "install the like of these yourself and follow the script by hand: $*"
    local package missing=()
    for package; do
        [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

make_environment() {
    local usable='import ensurepip, sys, venv; sys.exit(sys.version_info < (3, 9))'
    if ! python3 -c "$usable" 2>/dev/null; then
        if command -v micromamba >/dev/null; then
            rm -rf "$VENV"
            micromamba create --yes --quiet --prefix "$VENV" --override-channels --channel conda-forge python=3.12 pip
            return
        fi
        ! command -v apt-get >/dev/null || need_packages python3 python3-venv
        python3 -c "$usable" 2>/dev/null || fail "install Python 3.9 or later with its venv module, or micromamba."
    fi
    python3 -m venv --clear "$VENV"
}

# Make the environment, with the checkout installed in it, and one of its extras if that is named.
need_python() {
    local extra=${1:-} stamp
    # Tools find the package through this link, so the checkout may have any name.
    mkdir -p .dev
    [ -L .dev/isopleth ] || ln -s .. .dev/isopleth
    export PYTHONPATH=$ROOT/.dev
    # An environment that the caller names is theirs to keep up.
    [ -z "${ISOPLETH_VENV:-}" ] || return 0
    if ! "$PYTHON" -m pip --version >/dev/null 2>&1; then
        make_environment
    fi
    stamp=$VENV/installed-${extra:-plain}
    if ! cmp -s pyproject.toml "$stamp"; then
        echo "Installing Isopleth${extra:+[$extra]} into .venv"
        "$PYTHON" -m pip install --quiet --disable-pip-version-check --editable ".${extra:+[$extra]}"
        cp pyproject.toml "$stamp"
    fi
}
