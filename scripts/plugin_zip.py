"""Write the plugin's ZIP into the folder that is given, and print its path."""

import argparse
import configparser
import re
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("algorithms", "core", "docs", "example", "i18n", "icons", "models", "plugin")
SHIPPED = ("metadata.txt", "__init__.py", "LICENSE", "README.md", *FOLDERS)
LEFT_OUT = ("standalone", "__pycache__")
_HOST = r"(?:[\w-]+\.)+[\w-]{2,}"
# No %, at which the repository's reading of metadata.txt fails.
_WEB = (rf"https?://{_HOST}(?::\d+)?(?:/[^\s%]*)?", "a web address that starts with https:// and holds no space or %")
CONTACTS = {
    "email": (rf"[\w.+'-]+@{_HOST}", "one email address"),
    "tracker": _WEB,
    "repository": _WEB,
    "homepage": _WEB,
}
"""What the QGIS plugin repository requires of a publisher: the pattern of each field, and its description."""


def shipped_files() -> list[Path]:
    found = (path for name in SHIPPED for path in (ROOT / name, *(ROOT / name).rglob("*")) if path.is_file())
    return sorted(
        path
        for path in found
        if not path.name.endswith(".aux.xml")
        and not any(part in LEFT_OUT or part.startswith(".") for part in path.relative_to(ROOT).parts)
    )


def arguments() -> tuple[Path, dict[str, str]]:
    """The folder, and either all contact fields or none."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for name, (_, meaning) in CONTACTS.items():
        parser.add_argument(f"--{name}", help=meaning.replace("%", "%%"))
    given = vars(parser.parse_args())
    contacts = {name: given[name] for name in CONTACTS if given[name] is not None}
    for name, value in contacts.items():
        if not re.fullmatch(CONTACTS[name][0], value):
            parser.error(f'--{name} is "{value}", and must be {CONTACTS[name][1]}.')
    missing = ", ".join(f"--{name}" for name in CONTACTS if name not in contacts)
    if missing and contacts:
        parser.error(f"the plugin repository also requires {missing}.")
    if missing:
        print(f"This ZIP installs in QGIS. To publish it in the plugin repository, give {missing}.", file=sys.stderr)
    return given["folder"], contacts


def main(folder: Path, contacts: dict[str, str]) -> None:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    destination = folder / f"isopleth-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(destination, "w") as archive:
        for path in shipped_files():
            # With a fixed date and mode, the same sources give the same bytes.
            entry = zipfile.ZipInfo(f"isopleth/{path.relative_to(ROOT).as_posix()}")
            entry.external_attr = 0o100644 << 16
            contents = path.read_bytes()
            if path == ROOT / "metadata.txt":
                contents += "".join(f"{name}={value}\n" for name, value in contacts.items()).encode()
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED)
    print(destination)


if __name__ == "__main__":
    main(*arguments())
