import pytest

from analyses.region.settings import read_region
from tdmt.support.errors import InputError

BOX = "bbox = [19, 39, 21, 41]\n"
FAULTS = BOX + '[[input]]\nlayer = "faults"\n'


def test_a_box_is_enough(tmp_path):
    (tmp_path / "Lake Ohrid.toml").write_text(BOX)
    region = read_region(tmp_path / "Lake Ohrid.toml")
    assert (region.name, region.extent) == ("Lake Ohrid", (19, 39, 21, 41))
    assert len(region.map) == 6


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_save_it(tmp_path, encoding):
    text = f'title = "Chocó"\n{BOX}[input]\nlayer = "faults"\nfile = "a/b.shp"\n'
    text += "min-magnitude = 4\nstart = 1992\nend = 1993-01-31\n"
    (tmp_path / "r.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    region = read_region(tmp_path / "r.toml")
    (given,) = region.input
    assert (region.title, given.file) == ("Chocó", tmp_path / "a" / "b.shp")
    assert (given.min_magnitude, given.start, given.end) == (4, "1992", "1993-01-31")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "bbox: it is missing"),
        ("bbox = [1, 2", "write TOML"),
        ("bbox = [19, 41, 21, 39]", "not a box on Earth"),
        ("bbox = [19, 39, 21, nan]", "bbox 4: it should be a finite number"),
        ("format_version = 2\nnovelty = 1", "format version 2 is unknown; upgrade"),
        (BOX + "surrounding = 1", "unknown key 'surrounding'; use surroundings"),
        (BOX + "surroundings = [20, 39, 21, 41]", "must contain the bbox"),
        (BOX + 'name = "../up"', "name: it becomes a file name"),
        (FAULTS, "input 1: give a file, a download, or both"),
        (FAULTS + 'download.services = "gcmt"', "no service for faults; use gem or sara or sgc"),
        (FAULTS + 'file = "f"\nstart = "soon"', "'soon' is not a time"),
        (BOX + '[[input]]\nlayer = "fault"\nfile = "f"', "input 1, layer: 'fault' is unknown"),
        (BOX + '[[map]]\nkind = "geology"\n' * 2, "two results are called 'geology'"),
        (BOX + "[[inversion]]\norigin = [2000-01-01T00:00:00, 40, 20, 9]", "give waveforms"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(InputError, match=f"r.toml: .*{message}"):
        read_region(tmp_path / "r.toml")
