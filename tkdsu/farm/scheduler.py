"""Which gather a free worker gets next: locality, retries, and hosts that are set aside."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

FIRST_PAUSE, LONGEST_PAUSE = 0.5, 60.0  # seconds before a retry; each is twice the last
LOSSES = 10  # of its worker, which cost a gather nothing; beyond that it may be their cause
HOPELESS = 2  # gathers that may use those up while none succeeds; then no worker lasts long enough
STRIKES = 3  # different gathers that a host may fail in a row
FIRST_TRIAL, LONGEST_TRIAL = 10.0, 600.0  # seconds until a host set aside may try one more


class Slot(NamedTuple):
    """Room for one gather at a time. Users know it as a worker."""

    name: str
    host: str
    stores: tuple[str, ...] = ()  # the hosts of the sections that it can read itself
    address: str = ""  # the engine's own name for it
    cores: str = ""  # whose they are; the slots that name the same share them


def _is_least_tried(host: str, usable: set[str], tried: list[str]) -> bool:
    return all(tried.count(host) <= tried.count(other) for other in usable)


class Scheduler:
    """Gathers are known by their numbers. It has no clock of its own: `now` is in seconds."""

    def __init__(self, gathers: Iterable[tuple[int, str]], retries: int) -> None:
        """Each gather comes with the host that stores it."""
        self._retries = retries
        self._fresh: dict[str, deque[int]] = defaultdict(deque)
        for number, host in gathers:
            self._fresh[host].append(number)
        self._again: dict[int, float] = {}  # when each may be retried
        self._failed_on: dict[int, list[str]] = defaultdict(list)
        self._strikes: dict[str, set[int]] = defaultdict(set)
        self._trials: dict[str, tuple[float, float]] = {}  # the next one's time, and the pause
        self._on_trial: set[int] = set()
        self._losses = Counter[int]()
        self._outlasting: set[int] = set()  # have used up their losses since the last success

    def __len__(self) -> int:
        """The gathers that wait."""
        return len(self._again) + sum(map(len, self._fresh.values()))

    def aside(self, hosts: set[str]) -> set[str]:
        """If every host fails, the flow or the data is at fault, and none is set aside."""
        suspects = {host for host, failed in self._strikes.items() if len(failed) >= STRIKES}
        suspects &= hosts
        return suspects if len(suspects) < len(hosts) else set()

    def deal(
        self, slots: list[Slot], busy: Collection[Slot], now: float
    ) -> Iterator[tuple[Slot, int]]:
        free = [slot for slot in slots if slot not in busy] if self else []
        if not free:
            return
        hosts = {slot.host for slot in slots}
        aside = self.aside(hosts)
        usable = hosts - aside
        for steal in (False, True):  # a section's own host has the first choice
            offered, free = free, []
            for slot in offered:
                if slot.host in aside:
                    number = self._trial(slot, now) if steal else None
                elif (number := self._retry(slot.host, usable, now)) is None:
                    number = self._take(slot.stores if not steal else self._fresh)
                if number is None:
                    free.append(slot)
                else:
                    yield slot, number

    def _take(self, stores: Iterable[str]) -> int | None:
        queue = max((self._fresh.get(host, deque()) for host in stores), key=len, default=None)
        return queue.popleft() if queue else None

    def _retry(self, host: str, usable: set[str], now: float) -> int | None:
        for number, when in self._again.items():
            tried = self._failed_on[number]
            if when <= now and (host not in tried or _is_least_tried(host, usable, tried)):
                del self._again[number]
                return number
        return None

    def _trial(self, slot: Slot, now: float) -> int | None:
        when, pause = self._trials.setdefault(slot.host, (now + FIRST_TRIAL, FIRST_TRIAL))
        if now < when or (number := self._take(self._fresh)) is None:
            return None
        pause = min(2 * pause, LONGEST_TRIAL)
        self._trials[slot.host] = now + pause, pause
        self._on_trial.add(number)
        return number

    def succeeded(self, number: int, host: str) -> None:
        self._strikes.pop(host, None)
        self._trials.pop(host, None)
        self._failed_on.pop(number, None)
        self._outlasting.clear()

    def lost(self, number: int) -> bool:
        """Its worker has gone. True if it waits again for free; otherwise, call `failed`."""
        self._losses[number] += 1
        if self._losses[number] > LOSSES:
            self._outlasting.add(number)
            return False
        self._again[number] = 0.0
        return True

    def is_hopeless(self) -> bool:
        """Whether going on would only spend a dozen jobs on each gather in turn."""
        return len(self._outlasting) >= HOPELESS

    def failed(self, number: int, host: str, now: float) -> bool:
        """Whether the gather will be tried again. A trial is not held against it."""
        tried = self._failed_on[number]
        tried.append(host)
        self._strikes[host].add(number)
        retries = self._retries + 1 if number in self._on_trial else self._retries
        if len(tried) <= retries:
            pause = FIRST_PAUSE * 2 ** min(len(tried) - 1, 20)
            self._again[number] = now + min(pause, LONGEST_PAUSE)
            return True
        if len(set(tried)) > 1:  # so the gather is at fault
            for each in tried:
                self._strikes[each].discard(number)
        return False
