import pytest

from faultloom import ModelError
from faultloom.workflows.discovery import discover


def test_folders_and_patterns_give_each_model_once(tmp_path):
    files = {
        "a.dft": "",
        "sub/b.JANI": "",
        "sub/c.yaml": "kind: net",
        "sub/ci.yaml": "on: push",
        "c.props": "",
        ".git/d.dft": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)

    def found(*paths):
        return [each.relative.as_posix() for each in discover(paths)]

    assert found(tmp_path, tmp_path / "a.dft") == ["a.dft", "sub/b.JANI", "sub/c.yaml"]
    assert found(tmp_path / "*" / "*") == ["sub/b.JANI", "sub/c.yaml"]
    assert found(tmp_path / "missing.dft") == ["missing.dft"]
    with pytest.raises(ModelError, match="no model file"):
        discover([tmp_path / "*.pnml"])
