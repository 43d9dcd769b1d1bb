"""A Linux VTEP accepts the examples that the manual gives."""

import re

import pytest
import yaml

from support.builders.translation import plan_of
from support.oracles.reference import ROOT

BLOCKS = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/models.md").read_text(), re.DOTALL)


@pytest.mark.parametrize("text", BLOCKS, ids=range(len(BLOCKS)))
def test_an_example_of_the_models_page_gives_links(text):
    assert plan_of(yaml.safe_load(text)).links
