import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.agent_setup import frr, units
from ansible_collections.nvo3.fabric.plugins.module_utils.agent_setup.wishes import Wishes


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
    wishes = Wishes('a "b"\nExecStop=%h $X', 830, (), "root", None, None, (), (), start=True)
    (line,) = [line for line in units.agent(wishes).splitlines() if "Exec" in line]
    assert line.endswith(r'"--node-name=a \x22b\x22\x0aExecStop=%%h $$X"')
