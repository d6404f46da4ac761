import pytest

from isopleth.core.jobs.outputs.staging import Staging
from isopleth.core.runtime.errors import InputError


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def test_outputs_appear_together_and_stale_statistics_go(tmp_path):
    (tmp_path / "risk.tif").write_text("old")
    (tmp_path / "risk.tif.aux.xml").write_text("of the old")
    with Staging([]) as staging:
        staging.stage(tmp_path / "risk.tif").write_text("new")
        staging.stage(tmp_path / "more" / "model.json").write_text("{}")
        assert (tmp_path / "risk.tif").read_text() == "old" and not (tmp_path / "more/model.json").exists()
    assert names(tmp_path) == ["more", "more/model.json", "risk.tif"]
    assert (tmp_path / "risk.tif").read_text() == "new"


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failure_leaves_the_folder_as_it_was(tmp_path, failure):
    (tmp_path / "risk.tif").write_text("old")
    with pytest.raises(failure), Staging([]) as staging:
        staging.stage(tmp_path / "risk.tif").write_text("half")
        staging.stage(tmp_path / "new" / "deep" / "variance.tif").write_text("half")
        raise failure
    assert names(tmp_path) == ["risk.tif"] and (tmp_path / "risk.tif").read_text() == "old"


def test_an_input_is_safe_under_any_name(tmp_path):
    source = tmp_path / "samples.csv"
    source.write_text("x,y")
    (tmp_path / "link.csv").symlink_to(source)
    with pytest.raises(InputError, match="is an input"), Staging([source]) as staging:
        staging.stage(tmp_path / "link.csv")


def test_two_outputs_cannot_share_a_file(tmp_path):
    with pytest.raises(InputError, match="Two outputs"), Staging([]) as staging:
        staging.stage(tmp_path / "map.tif")
        staging.stage(tmp_path / "." / "map.tif")


def test_files_beside_a_draft_are_published_with_it_and_old_indexes_go(tmp_path):
    for ending in ("shp", "qix", "prj", "qml", "txt"):
        (tmp_path / f"at.wells.{ending}").write_text("old")
    with Staging([]) as staging:
        draft = staging.stage(tmp_path / "at.wells.shp")
        for ending in (".shp", ".dbf", ".qml"):
            draft.with_suffix(ending).write_text("new")
    found = {path.suffix: path.read_text() for path in tmp_path.iterdir()}
    assert found == {".shp": "new", ".dbf": "new", ".qml": "new", ".txt": "old"}


@pytest.mark.parametrize("stuck", ["a.tif", "b.tif", "b.tif.ovr", "c.tif"])
def test_a_file_that_is_taken_during_the_run_leaves_every_output_as_it_was(tmp_path, monkeypatch, stuck):
    def refusing(act):
        def refuse(*paths, **options):
            if tmp_path / stuck in paths:
                raise PermissionError(13, "In use")
            return act(*paths, **options)

        return refuse

    before = ["a.tif", "b.tif", "b.tif.ovr"]
    for name in before:
        (tmp_path / name).write_text("old")
    with pytest.raises(PermissionError), Staging([]) as staging:
        for name in ("a.tif", "b.tif", "c.tif"):
            staging.stage(tmp_path / name).write_text("new")
        for name in ("replace", "unlink"):
            monkeypatch.setattr(type(tmp_path), name, refusing(getattr(type(tmp_path), name)))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(before, "old")
