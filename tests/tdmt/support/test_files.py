import pytest

from tdmt.support.files import replacing, write_text


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.txt"
    write_text(path, "whole")
    with pytest.raises(RuntimeError), replacing(path) as scratch:
        scratch.write_text("ha")
        raise RuntimeError
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"result.txt": "whole"}
