"""Write the plugin's ZIP into the folder that is given, and print its path."""

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("algorithms", "core", "example", "i18n", "icons", "models", "plugin")
SHIPPED = ("metadata.txt", "__init__.py", "LICENSE", "README.md", *FOLDERS)
LEFT_OUT = ("standalone", "__pycache__")


def shipped_files() -> list[Path]:
    found = (path for name in SHIPPED for path in (ROOT / name, *(ROOT / name).rglob("*")) if path.is_file())
    return sorted(
        path
        for path in found
        if not path.name.endswith(".aux.xml")
        and not any(part in LEFT_OUT or part.startswith(".") for part in path.relative_to(ROOT).parts)
    )


def main(folder: Path) -> None:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    destination = folder / f"isopleth-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(destination, "w") as archive:
        for path in shipped_files():
            # With a fixed date and mode, the same sources give the same bytes.
            entry = zipfile.ZipInfo(f"isopleth/{path.relative_to(ROOT).as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    print(destination)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
