"""What the QGIS plugin repository asks of the ZIP."""

import configparser
import subprocess
import sys
import zipfile

import pytest

CONTACTS = {
    "email": "maps@example.org",
    "tracker": "https://example.org/isopleth/issues",
    "repository": "https://example.org/isopleth",
    "homepage": "https://example.org",
}


@pytest.fixture
def pack(root, tmp_path):
    def pack(**contacts):
        words = [sys.executable, root / "scripts/plugin_zip.py", tmp_path / "dist"]
        words += [f"--{name}={value}" for name, value in contacts.items() if value is not None]
        return subprocess.run(words, capture_output=True, text=True, check=False)

    return pack


def metadata(done):
    parser = configparser.ConfigParser()
    with zipfile.ZipFile(done.stdout.strip()) as archive:
        parser.read_string(archive.read("isopleth/metadata.txt").decode())
    return dict(parser["general"])


def test_bandit_passes_on_the_zip(pack, tmp_path):
    with zipfile.ZipFile(pack().stdout.strip()) as archive:
        archive.extractall(tmp_path / "unpacked")
    words = [sys.executable, "-m", "bandit", "--quiet", "--ignore-nosec", "--recursive", tmp_path / "unpacked"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_contact_fields_are_the_publishers_and_none_is_invented(pack):
    assert CONTACTS.items() <= metadata(pack(**CONTACTS)).items()
    done = pack()
    assert not CONTACTS.keys() & metadata(done).keys()
    assert "To publish" in done.stderr


@pytest.mark.parametrize(
    "wrong",
    [{"email": "maps"}, {"tracker": None}, {"homepage": "example.org"}, {"repository": "https://a.org\nname=b"}],
)
def test_a_wrong_or_missing_contact_field_is_refused(pack, tmp_path, wrong):
    done = pack(**CONTACTS | wrong)
    assert done.returncode == 2
    assert f"--{next(iter(wrong))}" in done.stderr.partition("error:")[2]
    assert not (tmp_path / "dist").exists()
