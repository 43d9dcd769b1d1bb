"""The ecosystem's own checks, on the collection as it is built and installed."""

import json
import shutil
import tarfile
from pathlib import Path

import ansible_test
import yaml

from support.oracles import reference

# The others install packages from a server of their own.
OFFLINE_SANITY = """action-plugin-docs compile empty-init ignores line-endings no-assert no-get-exception
no-illegal-filenames no-smart-quotes replace-urlopen shebang symlinks use-argspec-type-path use-compat-six"""


def test_the_package_has_the_agent_and_the_tables_and_no_tests_or_caches(archive):
    with tarfile.open(archive) as package:
        names = package.getnames()
    for needed in ("agent/nvo3d/__main__.py", "agent/yang/nvo3d.yang", "plugins/module_utils/yang/tables/index.json"):
        assert needed in names
    assert [name for name in names if name.startswith(("tests", "tools", ".", "build")) or "cache" in name] == []


def test_galaxys_importer_accepts_the_package(tool, archive, tmp_path):
    # Its own ansible-lint is an old one with a laxer profile, and ours is a check by itself.
    (tmp_path / "importer.cfg").write_text("[galaxy-importer]\nRUN_ANSIBLE_LINT = False\n")
    command = ("python", "-m", "galaxy_importer.main", archive)
    output = tool("oldest", *command, cwd=tmp_path, GALAXY_IMPORTER_CONFIG=str(tmp_path / "importer.cfg"))
    assert "Importer processing completed successfully" in output
    assert [line for line in output.splitlines() if line.startswith(("WARNING", "ERROR"))] == []


def test_the_documentation_passes_antsibulls_lint(tool, installed):
    assert tool("oldest", "antsibull-docs", "lint-collection-docs", "--plugin-docs", installed) == ""


def test_the_changelog_is_in_the_ecosystems_format_and_has_this_version(tool):
    tool("oldest", "antsibull-changelog", "lint")
    tool("oldest", "antsibull-changelog", "lint-changelog-yaml", "--strict", "changelogs/changelog.yaml")
    version = yaml.safe_load((reference.ROOT / "galaxy.yml").read_text())["version"]
    assert version in yaml.safe_load((reference.ROOT / "changelogs/changelog.yaml").read_text())["releases"]


def test_the_offline_sanity_tests_pass(tool, installed):
    (installed / "tests").mkdir(exist_ok=True)
    shutil.copy(reference.ROOT / "tests/config.yml", installed / "tests")
    version = tool("", "python", "-c", "import sys; print(*sys.version_info[:2], sep='.')").strip()
    chosen = [f"--test={name}" for name in OFFLINE_SANITY.split()]
    output = tool("", "ansible-test", "sanity", "--local", "--python", version, *chosen, cwd=installed)
    assert output.count("Running sanity test") == len(chosen)


def test_validate_modules_finds_nothing(tool, installed):
    script = Path(ansible_test.__file__).parent / "_util/controller/sanity/validate-modules/validate.py"
    modules = sorted(file.relative_to(installed) for file in installed.glob("plugins/modules/*.py"))
    arguments = ["--arg-spec", "--format=json", "--collection", "ansible_collections/nvo3/fabric"]
    output = tool(
        "", "python", script, *arguments, *modules, cwd=installed, ANSIBLE_COLLECTIONS_PATH=str(installed.parents[2])
    )
    assert len(modules) > 20
    assert {name: report["errors"] for name, report in json.loads(output).items() if report["errors"]} == {}


def test_every_role_has_an_argument_spec(installed):
    assert [role.name for role in installed.glob("roles/*") if not (role / "meta/argument_specs.yml").exists()] == []
