import random
from collections import deque

import numpy as np
import pytest

from tests.traces import made
from tkdsu.errors import UserError
from tkdsu.farm.piles import LONGEST_HOLD, Collect, Holdings, Piles, unpack
from tkdsu.farm.scheduler import LOSSES, Scheduler, Slot

GATHERS = 40


def image(number, order):
    """Each gather has a sample of its own, so the sum says how often it was counted."""
    return made.su(np.eye(GATHERS, dtype="f4")[[number] * 2], order, fldr=number)


def farm(chance, trouble, slots, order="little"):
    """Gives the sum, and how many piles were fetched."""
    holdings, workers = Holdings(), {slot.address: Piles() for slot in slots}
    waiting, busy, late = deque(range(GATHERS)), {}, []
    total, fetched, coming = np.zeros(GATHERS), 0, []

    def attempt(slot, keep):
        workers[slot.address].settle(keep)
        workers[slot.address].put_aside(keep, image(keep.ticket.number, order), GATHERS, order)

    while waiting or busy or holdings:
        for slot in slots:
            if waiting and slot not in busy:
                busy[slot] = holdings.keep(slot, waiting.popleft())
        coming += holdings.due(busy, 0)
        if late and chance.random() < 0.3:
            attempt(*late.pop())
        if chance.random() < trouble / 4:
            workers[chance.choice(slots).address] = Piles()
        if busy:
            keep = busy.pop(slot := chance.choice(list(busy)))
            attempt(slot, keep)
            if chance.random() < trouble:  # Dask runs it again
                late.append((slot, keep))
            if chance.random() < trouble:  # its answer is lost
                waiting.append(keep.ticket.number)
            else:
                holdings.accept(slot, 0)
        if coming and chance.random() > 3 * trouble:
            holdings.ended(holding := coming.pop(0))
            numbers = [ticket.number for ticket in holding.tickets]
            asked = Collect(holding.pile, tuple(holding.tickets), order)
            data, ns = workers[holding.slot.address].hand_over(asked)
            if data and chance.random() > trouble:
                pile = unpack(asked, data, ns)
                assert pile.headers[["fldr", "ns"]].tolist() == [(min(numbers), GATHERS)] * 2
                total, fetched = total + pile.samples[0], fetched + 1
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


def test_an_old_pile_is_fetched_however_few_it_holds():
    holdings, slot = Holdings(), Slot("a", "a", (), "a")
    for number in range(3):
        holdings.keep(slot, number)
        holdings.accept(slot, 0)
        due = list(holdings.due([slot], 0))
    assert not due and len(list(holdings.due([slot], LONGEST_HOLD + 1))) == 1


def test_a_result_with_nan_is_not_kept():
    keep, piles = Holdings().keep(Slot("a", "a"), 0), Piles()
    with pytest.raises(UserError, match="NaN"):
        piles.put_aside(keep, made.su(np.full((1, 4), np.nan, "f4"), "little"), 4, "little")
    assert not piles


def test_a_gather_that_always_takes_its_worker_with_it_is_not_tried_for_ever():
    scheduler = Scheduler([], retries=0)
    assert [scheduler.lost(0) for _ in range(LOSSES + 1)] == [True] * LOSSES + [False]
