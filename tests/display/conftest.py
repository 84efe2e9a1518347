import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def _fresh_pyplot():
    plt.close("all")
    with plt.rc_context():
        yield
    plt.close("all")
