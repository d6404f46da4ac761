import zipfile

import pytest

from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.files.placemarks import read_placemarks

MARK = """<Placemark><name>{0}</name><Style><IconStyle><scale>1.1</scale></IconStyle></Style>
<ExtendedData><SchemaData><SimpleData name="Pb">{1}</SimpleData></SchemaData></ExtendedData>
<Point><coordinates> 5.{1},52.{1},0 </coordinates></Point></Placemark>"""
FOLDERS = (f"<Folder><name>{name}</name>{MARK.format(*mark)}</Folder>" for name, *mark in ("EA1", "WB2"))
KML = f"<kml>{''.join(FOLDERS)}</kml>"


def test_a_kmz_gives_the_data_of_its_points_and_none_of_their_style(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", KML)
    columns = {name: each.tolist() for name, each in read_placemarks(tmp_path / "t.kmz").columns.items()}
    assert columns == {
        "lon": [5.1, 5.2],
        "lat": [52.1, 52.2],
        "Folder": ["E", "W"],
        "Name": ["A", "B"],
        "Pb": ["1", "2"],
    }
    assert read_placemarks(tmp_path / "t.kmz", "w").columns["Name"].tolist() == ["B"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f'<!DOCTYPE kml [<!ENTITY a "b">]>{KML}', "entities"),
        (KML.replace("5.1,52.1,0", "here"), "not a KML file"),
        ("<kml/>", "no points"),
    ],
)
def test_a_broken_kml_is_refused(tmp_path, text, words):
    (tmp_path / "t.kml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_placemarks(tmp_path / "t.kml")
