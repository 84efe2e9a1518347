"""The examples in docstrings take the two usual imports for granted."""

import numpy as np
import pytest

import hfbook as hf


@pytest.fixture(autouse=True)
def _usual_imports(doctest_namespace):
    doctest_namespace.update(hf=hf, np=np)
