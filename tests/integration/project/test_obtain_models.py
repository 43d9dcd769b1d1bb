"""`make models`, against a mirror on loopback that holds the pinned files."""

import functools
import http.server
import os
import shutil
import subprocess
import sys
import threading

import pytest

from published_models import corrections, download
from support.harness import netconfd
from support.oracles import reference


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path):
    """Its folder and its address."""
    top = tmp_path / "mirror"
    for source in download.sources():
        (top / source.place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(reference.yang_dir() / source.file, top / source.place)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=top)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield top, f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def run(tool, *arguments, **variables):
    command = [sys.executable, reference.ROOT / "tools" / tool, *arguments]
    variables = {name: str(value) for name, value in variables.items()} | {"no_proxy": "127.0.0.1"}
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=False)


def test_the_obtained_models_give_the_committed_tables_and_serve_both_judges(mirror, tmp_path, monkeypatch):
    yang = tmp_path / "yang"
    obtained = run("obtain_models.py", YANG_DIR=yang, YANG_MIRROR=mirror[1])
    assert obtained.returncode == 0, obtained.stderr
    generated = run("generate_schema.py", "--check", YANG_DIR=yang)
    assert generated.returncode == 0, generated.stderr

    monkeypatch.setenv("YANG_DIR", str(yang))
    instance = '<vxlan xmlns="urn:ietf:params:xml:ns:yang:ietf-vxlan"><vxlan-instance>{}</vxlan-instance></vxlan>'
    reference.assert_valid(instance.format("<vxlan-id>7</vxlan-id><multicast-ip>239.0.0.1</multicast-ip>"))
    assert reference.yanglint(instance.format("<vxlan-id>7</vxlan-id>")).returncode != 0
    with netconfd.netconfd() as server, server.connect() as session:
        assert all(map(session.has, ("ietf-vxlan", "ietf-nvo3-base", "ietf-l3vpn-ntw")))


@pytest.mark.parametrize(("harm", "cause"), [("changed", "sources.tsv pins"), ("missing", "404")])
def test_a_wrong_file_is_named_and_nothing_is_kept(mirror, tmp_path, harm, cause):
    file = mirror[0] / download.sources()[-1].place
    file.write_text("module other;") if harm == "changed" else file.unlink()
    failed = run("obtain_models.py", YANG_DIR=tmp_path / "yang", YANG_MIRROR=mirror[1])
    assert failed.returncode == 1
    assert cause in failed.stderr and file.stem.partition("@")[0] in failed.stderr
    assert os.listdir(tmp_path) == ["mirror"]


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes").touch()
    with pytest.raises(download.DownloadError, match="is not empty"):
        download.obtain(tmp_path, (tmp_path / "mirror").as_uri())


def test_an_edit_that_finds_nothing_is_an_error():
    with pytest.raises(LookupError, match="no statement leaf b"):
        corrections.edited("m.yang", "module m { leaf a { type string; } }", (corrections.Edit(("leaf b",)),))
