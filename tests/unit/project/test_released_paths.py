"""Every module path that a release had still imports, however the collection is loaded."""

import subprocess
import sys
from pathlib import Path

import pytest

from ansible_collections.nvo3.fabric import plugins

RELEASED = Path(__file__).with_name("released_modules.txt").read_text().split()
LOADERS = {
    "sys.path": "",
    "ansible": "from ansible.plugins.loader import init_plugin_loader; init_plugin_loader()",
}
IMPORT = """
from importlib import import_module
top = "ansible_collections.nvo3.fabric.plugins"
for name in {released}:
    module = import_module(f"{{top}}.{{name}}")
    assert module is import_module(top + "." + {moved}.get(name, name)), name
"""


@pytest.mark.parametrize("loader", LOADERS)
def test_a_released_path_gives_the_module_that_it_became(loader):
    assert set(plugins.MOVED) <= set(RELEASED)
    program = LOADERS[loader] + IMPORT.format(released=RELEASED, moved=plugins.MOVED)
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert run.returncode == 0, run.stderr
