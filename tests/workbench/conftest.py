from pathlib import Path

import pytest
from support.workbench import running


@pytest.fixture(scope="session")
def workbench(tmp_path_factory):
    model = Path(__file__).parents[2] / "examples" / "cooling.dft"
    with running(tmp_path_factory.mktemp("workbench"), model) as server:
        yield server
    assert server.process.returncode == 0
    assert not server.children()
