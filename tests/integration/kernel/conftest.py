import contextlib
import os

import pytest

from support.harness.kernel_bench import Bench


@pytest.fixture
def bench(tmp_path):
    if os.geteuid() and not os.environ.get("CI"):
        pytest.skip("network namespaces need root")
    with contextlib.ExitStack() as stack:
        yield Bench(stack, tmp_path)
