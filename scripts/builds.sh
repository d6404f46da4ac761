# The builds that the tests run on, beside the project's own environment. Needs environment.sh.
#
#   system   the machine's QGIS, under the Python that it was built for; on Debian 12 that is QGIS 3.22
#   conda    conda-forge's newest QGIS, which has no Matplotlib
#   oldest   Python 3.9 with the NumPy, SciPy and Matplotlib of the macOS installers, and no QGIS

CACHE=${ISOPLETH_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/isopleth}
SYSTEM_PYTHON=/usr/bin/python3
DEBIAN_PACKAGES=(qgis python3-qgis qgis-providers libopenblas0-pthread xvfb xauth chromium git)
CONDA_PACKAGES=(qgis scipy 'pytest>=8' hypothesis)
OLDEST_PACKAGES=(
    numpy==1.20.1 scipy==1.5.4 matplotlib==3.3.4 jinja2==2.11.2 markupsafe==2.0.1
    'pandas<1.5' 'shapely<2.1' 'rasterio<1.4' pyproj 'pyogrio<0.8' 'contourpy<1.3' openpyxl tqdm
    python-calamine 'pytest>=8' hypothesis
)

has_micromamba() {
    command -v micromamba >/dev/null
}

has_system() {
    env -u PYTHONPATH "$SYSTEM_PYTHON" -c 'import qgis.core, scipy' 2>/dev/null
}

# is_made FOLDER PACKAGE...: whether an installation of just these packages was completed there.
is_made() {
    [ "$(cat "$1/isopleth-packages" 2>/dev/null)" = "${*:2}" ]
}

from_conda_forge() {
    echo "Installing ${*:2} in $1"
    mkdir -p "$CACHE" && rm -rf "$1" &&
        micromamba create --yes --quiet --prefix "$1" --override-channels --channel conda-forge "${@:2}" >/dev/null
}

# Each need_ function installs its build, and fails if it cannot.

need_system() {
    local version
    has_system || return
    # Debian 12's pytest is too old, and an environment would bring packages that QGIS's users do not have.
    version=$("$SYSTEM_PYTHON" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    SYSTEM_TOOLS=$CACHE/pytest-$version
    ! is_made "$SYSTEM_TOOLS" pytest hypothesis || return 0
    rm -rf "$SYSTEM_TOOLS"
    "$PYTHON" -m pip install --quiet --disable-pip-version-check --target "$SYSTEM_TOOLS" --python-version "$version" \
        --only-binary=:all: 'pytest>=8' hypothesis || return
    echo pytest hypothesis >"$SYSTEM_TOOLS/isopleth-packages"
}

need_conda() {
    has_micromamba || return
    ! is_made "$CACHE/qgis" "${CONDA_PACKAGES[@]}" || return 0
    from_conda_forge "$CACHE/qgis" "${CONDA_PACKAGES[@]}" || return
    echo "${CONDA_PACKAGES[*]}" >"$CACHE/qgis/isopleth-packages"
}

need_oldest() {
    ! is_made "$CACHE/oldest" "${OLDEST_PACKAGES[@]}" || return 0
    has_micromamba && from_conda_forge "$CACHE/oldest" python=3.9 pip || return
    "$CACHE/oldest/bin/python" -m pip install --quiet --disable-pip-version-check --only-binary=:all: \
        "${OLDEST_PACKAGES[@]}" || return
    echo "${OLDEST_PACKAGES[*]}" >"$CACHE/oldest/isopleth-packages"
}

# Each test_ function takes pytest's arguments.

test_system() {
    PYTHONPATH=$SYSTEM_TOOLS ISOPLETH_PYTHON=$PYTHON "$SYSTEM_PYTHON" -m pytest -o cache_dir=.dev/cache-system "$@"
}

test_conda() {
    # Activating the environment turns PROJ's downloads on, so they are turned off inside it.
    env -u PYTHONPATH ISOPLETH_PYTHON="$PYTHON" micromamba run --prefix "$CACHE/qgis" \
        env PROJ_NETWORK=OFF python -m pytest -o cache_dir=.dev/cache-conda "$@"
}

test_oldest() {
    "$CACHE/oldest/bin/python" -m pytest -o cache_dir=.dev/cache-oldest --disable-warnings "$@"
}
