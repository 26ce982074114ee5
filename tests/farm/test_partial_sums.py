import random
from collections import deque

import numpy as np
import pytest

from tests.traces import made
from tkdsu.errors import UserError
from tkdsu.farm.partial_sums import LONGEST_HOLD, Collect, RemoteSums, WorkerSums, unpack
from tkdsu.farm.scheduler import LOSSES, Scheduler, Slot

GATHERS = 40


def image(number, order):
    """Each gather has a sample of its own, so the sum says how often it was counted."""
    return made.su(np.eye(GATHERS, dtype="f4")[[number] * 2], order, fldr=number)


def farm(chance, trouble, slots, order="little"):
    """Gives the sum, and how many sums were fetched."""
    remote_sums, workers = RemoteSums(), {slot.address: WorkerSums() for slot in slots}
    waiting, busy, late = deque(range(GATHERS)), {}, []
    total, fetched, coming = np.zeros(GATHERS), 0, []

    def attempt(slot, keep):
        workers[slot.address].settle(keep)
        workers[slot.address].put_aside(keep, image(keep.attempt.number, order), GATHERS, order)

    while waiting or busy or remote_sums:
        for slot in slots:
            if waiting and slot not in busy:
                busy[slot] = remote_sums.keep(slot, waiting.popleft())
        coming += remote_sums.due(busy, 0)
        if late and chance.random() < 0.3:
            attempt(*late.pop())
        if chance.random() < trouble / 4:
            workers[chance.choice(slots).address] = WorkerSums()
        if busy:
            keep = busy.pop(slot := chance.choice(list(busy)))
            attempt(slot, keep)
            if chance.random() < trouble:  # Dask runs it again
                late.append((slot, keep))
            if chance.random() < trouble:  # its answer is lost
                waiting.append(keep.attempt.number)
            else:
                remote_sums.accept(slot, 0)
        if coming and chance.random() > 3 * trouble:
            remote_sums.ended(remote_sum := coming.pop(0))
            numbers = [attempt.number for attempt in remote_sum.attempts]
            asked = Collect(remote_sum.sum_id, tuple(remote_sum.attempts), order)
            data, ns = workers[remote_sum.slot.address].hand_over(asked)
            if data and chance.random() > trouble:
                partial_sum = unpack(asked, data, ns)
                assert partial_sum.headers[["fldr", "ns"]].tolist() == [(min(numbers), GATHERS)] * 2
                total, fetched = total + partial_sum.samples[0], fetched + 1
            else:
                waiting += numbers
    return total, fetched


@pytest.mark.parametrize("order", ["little", "big"])
def test_each_gather_counts_once_whatever_is_lost_or_run_twice(order):
    slots = [Slot(f"{host}/{n}", host, (), host) for host in "ab" for n in range(3)]
    for seed in range(15):
        assert farm(random.Random(seed), 0.15, slots, order)[0].tolist() == [1] * GATHERS


def test_the_images_fetched_grow_as_the_logarithm_of_the_gathers():
    total, fetched = farm(random.Random(0), 0, [Slot("a", "a", (), "a")])
    assert total.tolist() == [1] * GATHERS and fetched == 7  # of 1, 1, 2, 4, 8, 16 and 8


def test_an_old_sum_is_fetched_however_few_it_holds():
    remote_sums, slot = RemoteSums(), Slot("a", "a", (), "a")
    for number in range(3):
        remote_sums.keep(slot, number)
        remote_sums.accept(slot, 0)
        due = list(remote_sums.due([slot], 0))
    assert not due and len(list(remote_sums.due([slot], LONGEST_HOLD + 1))) == 1


def test_a_result_with_nan_is_not_kept():
    keep, sums = RemoteSums().keep(Slot("a", "a"), 0), WorkerSums()
    with pytest.raises(UserError, match="NaN"):
        sums.put_aside(keep, made.su(np.full((1, 4), np.nan, "f4"), "little"), 4, "little")
    assert not sums


def test_a_gather_that_always_takes_its_worker_with_it_is_not_tried_for_ever():
    scheduler = Scheduler([], retries=0)
    assert [scheduler.lost(0) for _ in range(LOSSES + 1)] == [True] * LOSSES + [False]
