"""The sentences that explain options, held to the options that exist."""

import re
import runpy

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import RESOURCES
from ansible_collections.nvo3.fabric.plugins.module_utils.resources.views import REPORTS
from support.oracles import reference

TOOL = runpy.run_path(str(reference.ROOT / "tools/option_meanings.py"))
FILES = sorted(TOOL["FOLDER"].glob("*.yml"))
PATHS = {name: dict(TOOL["option_paths"](resource.options)) for name, resource in RESOURCES.items()}
SOURCES = {name: {TOOL["source_of"](name, path) for path in paths} - {None} for name, paths in PATHS.items()}


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_every_sentence_is_shown_for_some_option_and_no_key_is_there_twice(file):
    keys = [key.value for key, _sentence in yaml.compose(file.read_text()).value]
    used = {key for sources in SOURCES.values() for stem, key in sources if stem == file.stem}
    assert sorted(keys) == sorted(used)


@pytest.mark.parametrize("module", RESOURCES)
def test_no_sentence_names_an_option_that_does_not_exist(module):
    known = {path.rpartition(".")[2] for path in PATHS[module]} | {*RESOURCES, *REPORTS}
    for stem, key in SOURCES[module]:
        sentence = TOOL["sentences"](stem)[key]
        assert set(re.findall(r"`([^`]*)`", sentence)) <= known, key
        assert not re.search(r"\b[a-z0-9]+_[a-z]", re.sub(r"`[^`]*`", "", sentence)), f"{key}: a name lacks backticks"
        assert sentence.endswith("."), key


@pytest.mark.parametrize("module", RESOURCES)
def test_every_value_in_a_module_s_examples_has_a_meaning(module):
    def paths(value, above):
        if isinstance(value, dict):
            return [path for name, inner in value.items() for path in paths(inner, f"{above}.{name}")]
        return [path for one in value for path in paths(one, above)] if isinstance(value, list) else [above]

    examples = yaml.safe_load((reference.ROOT / f"tools/module_texts/{module}.yml").read_text())["examples"]
    configs = [task.get(f"nvo3.fabric.{module}", {}).get("config", {}) for task in yaml.safe_load(examples)]
    used = set(paths(configs, ""))
    assert used
    assert [path for path in used if not TOOL["meaning"](module, path)] == []
