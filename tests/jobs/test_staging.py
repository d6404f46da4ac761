import pytest

from isopleth.core.jobs.staging import Staging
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
