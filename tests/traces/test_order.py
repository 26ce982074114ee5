import io
import struct
import subprocess
import sys

import numpy as np
import pytest

from tests.traces.made import ORDERS, header, noise, put, segy_head, su
from tkdsu.apps.su.installed import find_su
from tkdsu.errors import UserError
from tkdsu.traces.block import reorder
from tkdsu.traces.header import FIELDS, KEYS, NATIVE
from tkdsu.traces.layout import Damaged, NotTraces
from tkdsu.traces.probe import probe
from tkdsu.traces.stream import Reader

WORDS = {key: 259 + number for number, key in enumerate(KEYS) if key != "ns"} | {"trid": 1}


def orders_found(data):
    return {probe(put("a.su", data)).byte_order, Reader(io.BytesIO(data)).order}


def to_order(data, order):
    code = f"from tkdsu.traces.convert import to_order; to_order([{order!r}])"
    return subprocess.run(
        [sys.executable, "-c", code], input=data, capture_output=True, check=True
    ).stdout


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("ns", [1, 8, 64, 256, 257, 514, 1028, 2048, 40000, 65535])
def test_the_order_is_found_for_awkward_lengths(order, ns):
    for count in (1, 2, 31) if ns < 3000 else (1, 2):
        for samples in (noise(count, ns), np.zeros((count, ns)), np.ones((count, ns))):
            for dt in (0, 4000, 10000):
                assert orders_found(su(samples, order, dt=dt)) == {order}


@pytest.mark.parametrize("order", ORDERS)
def test_samples_settle_the_order_when_headers_are_blank(order):
    spike = np.zeros((4, 257))
    spike[2, 100] = 1
    for samples in (noise(4, 257), 1e-30 * noise(4, 257), np.rint(900 * noise(4, 257)), spike):
        assert orders_found(su(samples, order, tracl=0, dt=0)) == {order}


def test_a_doubtful_order_is_refused_and_can_be_given(monkeypatch):
    for data in (
        su(noise(4, 257), "big", tracl=1 << 24, dt=0),  # headers and samples disagree
        su(np.zeros((4, 257)), "big", tracl=256, dt=0),  # neither says
    ):
        monkeypatch.delenv("TKDSU_INPUT_ORDER", raising=False)
        with pytest.raises(UserError, match="either byte order.*TKDSU_INPUT_ORDER"):
            orders_found(data)
        monkeypatch.setenv("TKDSU_INPUT_ORDER", "big")
        assert orders_found(data) == {"big"}


@pytest.mark.parametrize("order", ORDERS)
def test_a_cut_that_fits_the_other_order_is_still_a_cut(order):
    with pytest.raises(Damaged, match="0 whole traces"):
        orders_found(su(noise(4, 1024), order)[:256])


def test_traces_that_read_the_same_both_ways_need_no_verdict():
    assert orders_found(su(np.zeros((4, 257)), tracl=0, dt=0)) == {NATIVE}


def test_random_files_are_never_given_the_wrong_order():
    random = np.random.default_rng(5)
    for _ in range(150):
        order, count = ORDERS[random.integers(2)], random.integers(1, 6)
        ns = int(random.choice([257, 514, 8, 2048, random.integers(1, 900)]))
        samples = noise(count, ns, random.integers(99)) * 10.0 ** random.integers(-20, 20)
        keys = random.choice(["fldr", "cdp", "sx", "gy", "offset", "gelev"], 3)
        words = {key: random.integers(-(10**7), 10**7, count) for key in keys}
        data = su(samples * random.integers(2), order, dt=random.integers(65536), **words)
        try:
            assert orders_found(data) == {order}
        except UserError as error:
            assert "either byte order" in str(error) and ns % 257 == 0


@pytest.mark.parametrize("ns", [64, 257])
def test_joined_files_of_different_orders_are_refused(ns):
    data = su(noise(20, ns), "little") + su(noise(4, ns), "big")
    with pytest.raises(Damaged, match="byte order changes at trace 21"):
        list(Reader(io.BytesIO(data)))


def test_every_word_swaps_at_its_own_width():
    little, big = (
        header(order, **WORDS)[:212] + struct.pack(prefix + "14h", *range(1, 15))
        for order, prefix in (("little", "<"), ("big", ">"))
    )
    assert reorder(np.frombuffer(little, np.uint8)[None], "little", "big").tobytes() == big


def test_the_installed_su_sets_each_word_where_we_read_it(real_su):
    words = {key: value for key, value in WORDS.items() if FIELDS[key][1] != "f"} | {"d1": 0.25}
    order, data = find_su().byte_order, su(noise(1), find_su().byte_order)
    argv = ["key=" + ",".join(words), "a=" + ",".join(map(str, words.values()))]
    done = subprocess.run([f"{real_su}/bin/sushw", *argv], input=data, capture_output=True)
    assert done.stdout == su(noise(1), order, **words)
    other = "big" if order == "little" else "little"
    assert to_order(done.stdout, other) == su(noise(1), other, **words)


def test_conversion_spans_blocks_and_leaves_a_matching_order_alone():
    little, big = (su(noise(700, 500), order) for order in ORDERS)
    assert to_order(big, "little") == little
    assert to_order(big, "big") == big


@pytest.mark.parametrize("prefix", "<>")
def test_bare_floats_are_not_taken_for_traces(prefix):
    time = np.linspace(-3, 3, 200)
    spike = np.zeros(50000)
    spike[28] = 1
    for floats in (
        noise(100, 500),
        np.full(200000, 1500),
        np.tile(np.linspace(1500, 4000, 100), 2000),
        np.repeat([1500, 2000.5, 3000], [20, 70000, 70000]),
        np.tile(np.exp(-10 * time**2), 500),
        np.zeros(5000),
        np.tile([0, 0, 0, 0, 1e-42], 50000),
        spike,
    ):
        with pytest.raises(NotTraces):
            probe(put("raw.bin", floats.astype(prefix + "f4").tobytes()))


def test_what_is_not_su_traces_passes_untouched():
    segy = segy_head(64, 5) + su(order="big")
    for data in (b"", b"1 2\n" * 90000, noise(900, 500).tobytes(), bytes(range(99)), segy):
        assert to_order(data, "big") == data
