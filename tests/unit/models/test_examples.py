"""A Linux VTEP accepts the examples that the manual gives."""

import re

import pytest
import yaml

from nvo3d.frr import lines
from nvo3d.frr.render.core import render
from nvo3d.frr.render.dialect import Dialect
from support.builders.translation import plan_of
from support.oracles.reference import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


EXAMPLES = {f"{page} {n}": text for page in ("models.md", "routing.md") for n, text in enumerate(blocks(page, "yaml"))}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_links(name):
    assert plan_of(yaml.safe_load(EXAMPLES[name])).links


def test_the_routing_page_shows_the_configuration_that_its_example_gives():
    sheet = render(plan_of(yaml.safe_load(EXAMPLES["routing.md 0"])).routing, Dialect((10, 3)))
    shown = {line for line in lines.parse(blocks("routing.md", "text")[0]) if not lines.is_shell(line)}
    assert shown == {line for each in sheet.configuration.values() for line in each}


def test_the_routing_page_shows_the_table_of_its_next_hop():
    (route,) = plan_of(yaml.safe_load(EXAMPLES["routing.md 2"])).policy_routes
    assert (
        f"via {route.action.address} dev {route.action.link} table {route.action.table} "
        in blocks("routing.md", "console")[0]
    )


def test_the_models_page_shows_the_links_that_its_example_gives():
    tunnel, shown = plan_of(yaml.safe_load(EXAMPLES["models.md 0"])).links["vx10010"], blocks("models.md", "console")[0]
    assert re.findall(r"master (\S+)", shown) == [tunnel.master]
    assert re.findall(r"dst (\S+)", shown) == [entry.peer for entry in tunnel.fdb]
