from collections import namedtuple

from tkdsu.farm import identity
from tkdsu.flow.jobs import Command, Job


def test_a_new_field_in_a_command_leaves_the_fingerprint_as_it_is():
    command = Command(1, -1, "sugain", args=("scale=2",))
    grown = namedtuple("Grown", ["new", *Command._fields])("value", *command)
    old, new, other = (
        identity.fingerprint([[Job(1, (each,), cwd=".")]], uses_process_id=False)
        for each in (command, grown, command._replace(args=()))
    )
    assert old == new != other


def test_a_reworded_message_is_no_change():
    stored = identity.to_stored({identity.KEY: "fldr"})
    reworded = identity.KEY._replace(called="the key")
    assert identity.differences({reworded: "fldr"}, stored) == []
    assert identity.differences({reworded: "cdp"}, stored) == ["the key"]


def test_joins_count_in_the_fingerprint():
    text = Command(2, 1, "sudiff", args=("<(1)", "in.su"))
    plain, joined = (
        identity.fingerprint([[Job(1, (each,), cwd=".")]], uses_process_id=False)
        for each in (text, text._replace(joins=(1,)))
    )
    assert plain != joined
