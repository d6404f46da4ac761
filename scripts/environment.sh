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
        if ! python3 -c 'import ensurepip, venv' 2>/dev/null; then
            command -v apt-get >/dev/null || fail "install Python 3.9 or later, with its venv module."
            need_packages python3 python3-venv
        fi
        python3 -c 'import sys; sys.exit(sys.version_info < (3, 9))' || fail "python3 must be 3.9 or later."
        python3 -m venv --clear "$VENV"
    fi
    stamp=$VENV/installed-${extra:-plain}
    if ! cmp -s pyproject.toml "$stamp"; then
        echo "Installing Isopleth${extra:+[$extra]} into .venv"
        "$PYTHON" -m pip install --quiet --disable-pip-version-check --editable ".${extra:+[$extra]}"
        cp pyproject.toml "$stamp"
    fi
}
