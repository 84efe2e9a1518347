import importlib.util

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(params=["numpy", "compiled"])
def engine(request):
    if request.param == "compiled" and not importlib.util.find_spec("pyfftw"):
        pytest.skip('needs the extra "fast"')
    return request.param
