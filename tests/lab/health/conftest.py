import pytest

from support.labs.stage import Stage


@pytest.fixture(scope="module")
def stage(lab):
    return Stage(lab)
