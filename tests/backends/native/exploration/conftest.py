import math

import pytest

from faultloom.backends.native.exploration.compiling import Budget


@pytest.fixture(params=["interpreted", "compiled"])
def kernel(request, monkeypatch):
    monkeypatch.setattr(Budget, "seconds", math.inf if request.param == "interpreted" else 0)
