"""No impact is a promise: no change loses a packet that its plan did not announce."""

import os
import random

import pytest

from support.labs.example_fabric import ExampleFabric
from support.labs.random_changes import CHANGES, judge, toggle


@pytest.mark.soak
def test_every_change_made_and_taken_back_loses_only_what_was_announced(lab):
    names = [*CHANGES, *CHANGES]
    random.Random(int(os.environ.get("NVO3_SEED", "1"))).shuffle(names)
    judge(toggle(ExampleFabric(lab), names[: int(os.environ.get("NVO3_CHANGES", len(names)))]))
