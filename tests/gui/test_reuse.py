from tests.gui.driver import words
from tests.gui.test_running import finish
from tkdsu import settings


def test_reused_nodes_are_marked_until_the_switch_is_turned_off(user):
    def run():
        user.pick("Execute", "Local")
        status = finish(user)
        return status, [state.reused for state in user.window.board.states.values()]

    user.open("suplane | sugain scale=2 > out.su")
    assert run()[1] == [False, False]
    user.fill(user.form(2), "scale", "3\n")
    status, reused = run()
    assert reused == [True, False] and status.endswith("Reused: 1 of 2 nodes.")
    assert "↺ reused 32 traces" in user.box(1)[1]
    user.send("mousemove", *user.spot(2))
    user.until(lambda: "Not reused: its parameters changed." in words(user.root))

    user.pick("Execute", "Reuse results")
    assert run()[1] == [False, False]
    assert settings.recall("reuse", True) is False
