import pytest
from support.paths import EXAMPLES
from support.workbench import running


@pytest.fixture(scope="session")
def workbench(tmp_path_factory):
    model = EXAMPLES / "cooling.dft"
    with running(tmp_path_factory.mktemp("workbench"), model) as server:
        yield server
    assert server.process.returncode == 0
    assert not server.children()
