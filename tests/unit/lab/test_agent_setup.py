import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.agent_setup import checks, frr, host, units
from ansible_collections.nvo3.fabric.plugins.module_utils.agent_setup.install_options import InstallOptions


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("# bgpd=no\nbgpd=no\nbgpd_options='-A x'\nldpd=yes\n", "# bgpd=no\nbgpd=yes\nbgpd_options='-A x'\nldpd=yes\n"),
        ('bgpd="yes"  # ours\n', 'bgpd="yes"  # ours\n'),
        ("ldpd=no", "ldpd=no\nbgpd=yes\n"),
        ("bgpd=yes\nbgpd=no\n", "bgpd=yes\nbgpd=yes\n"),
    ],
)
def test_a_daemon_is_turned_on_and_the_rest_of_the_file_stays(before, after):
    assert frr.enabled(before, ["bgpd"]) == after


def test_a_name_cannot_alter_the_unit():
    options = InstallOptions('a "b"\nExecStop=%h $X', 830, (), "root", None, None, (), (), start=True)
    (line,) = [line for line in units.agent(options).splitlines() if "Exec" in line]
    assert line.endswith(r'"--node-name=a \x22b\x22\x0aExecStop=%%h $$X"')


def test_an_edited_file_keeps_its_mode_and_the_bytes_of_another_encoding(tmp_path):
    daemons = tmp_path / "daemons"
    daemons.write_bytes(b"# caf\xe9\r\nbgpd=no\n")
    daemons.chmod(0o640)
    assert host.Host(check_mode=False).write(daemons, frr.enabled(host.read(daemons), ["bgpd"]))
    assert (daemons.read_bytes(), daemons.stat().st_mode & 0o777) == (b"# caf\xe9\r\nbgpd=yes\n", 0o640)


def test_watchfrr_gets_options_once_and_never_over_the_operators():
    ours = frr.watched('bgpd=yes\n#watchfrr_options=""\n')
    assert "--interval=2" in ours.splitlines()[-1] and frr.watched(ours) == ours
    assert frr.watched('watchfrr_options="--netns"\n') == 'watchfrr_options="--netns"\n'


@pytest.mark.parametrize(
    ("version", "faults", "warnings"),
    [("8.4.4-1", 0, 0), ("10.3-3", 0, 0), ("8.1-1", 1, 0), ("9.1.3-0", 1, 0), ("8.5.2-1", 0, 1), ("10.7.0-0", 0, 1)],
)
def test_a_release_of_frr_that_was_never_run_is_refused_or_warned_of_by_name(version, faults, warnings):
    target = host.Host(check_mode=True)
    found = list(checks._version_faults(target, {"frr": version, "python3": "3.11.2-1"}))
    assert (len(found), len(target.warnings)) == (faults, warnings)
    assert all(version[:3] in text for text in found + target.warnings)
