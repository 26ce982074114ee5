import heapq
from collections import Counter

from tkdsu.farm.scheduler import STRIKES, Scheduler, Slot


def simulate(stores, seconds, fails=lambda host, number: False, retries=3):
    """One slot a host, taking its `seconds`. Gives (start, host, gather, ok) of each try."""
    scheduler = Scheduler(enumerate(stores), retries)
    slots = [Slot(host, host, (host,)) for host in seconds]
    now, running, tries = 0.0, [], []
    while scheduler or running:
        for slot, number in list(scheduler.deal(slots, [each[1] for each in running], now)):
            tries.append((now, slot.host, number, not fails(slot.host, number)))
            heapq.heappush(running, (now + seconds[slot.host], slot, number))
        now += 0.125
        while running and running[0][0] <= now:
            _, slot, number = heapq.heappop(running)
            if fails(slot.host, number):
                scheduler.failed(number, slot.host, now)
            else:
                scheduler.succeeded(number, slot.host)
    return tries


def done(tries):
    return sorted(number for _, _, number, ok in tries if ok)


def test_a_host_three_times_as_fast_does_three_times_as_many():
    tries = simulate("x" * 80, {"a": 1, "b": 3})
    assert Counter(each[1] for each in tries) == {"a": 60, "b": 20}


def test_gathers_prefer_their_own_host_but_leave_none_idle():
    stores = "a" * 10 + "b" * 30
    tries = simulate(stores, {"a": 1, "b": 1})
    assert "".join(stores[n] for _, host, n, _ in tries if host == "a") == "a" * 10 + "b" * 10
    assert {stores[n] for _, host, n, _ in tries if host == "b"} == {"b"}


def test_a_retry_goes_elsewhere_after_a_growing_pause():
    tries = simulate("x", {"a": 1, "b": 1}, lambda *_: True)
    assert [each[:2] for each in tries] == [(0, "a"), (1.5, "b"), (3.5, "a"), (6.5, "b")]


def test_a_host_that_fails_everything_is_set_aside_and_costs_no_gather():
    tries = simulate("x" * 100, {"bad": 0.125, "good": 1}, lambda host, _: host == "bad", retries=1)
    assert done(tries) == list(range(100))
    assert sum(each[1] == "bad" for each in tries) <= STRIKES + 3


def test_bad_gathers_in_a_row_put_no_host_out_for_good():
    tries = simulate("x" * 100, {"a": 1, "b": 1}, lambda _, number: number < 10)
    assert done(tries) == list(range(10, 100))
    assert min(Counter(host for _, host, _, ok in tries if ok).values()) > 30
