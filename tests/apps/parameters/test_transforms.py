"""sufft, suifft, suamp, suspecfk, sudipfilt and sustolt."""

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_changes_nothing,
    assert_close,
    assert_recorded,
    cases,
    covers,
    encode,
    noise,
    run,
    traces,
)
from tkdsu.apps import trace_input

X = noise(3, 80)
Z = np.fft.rfft(X).conj().astype(np.complex64)
SPECTRA = encode(Z.view("f4"), trid=111, d1=3.125)


@cases("sufft", {"": (Z, 3.125), "sign=-1 dt=.002": (Z.conj(), 6.25)})
def test_sufft_is_the_fourier_transform(command, expected):
    headers, samples = traces(command, encode(X, dt=0))
    assert_close(samples, expected[0].view("f4"))
    assert headers["d1"][0] == pytest.approx(expected[1]) and headers["trid"][0] == 111


@cases("suifft", {"": X, "sign=1": np.roll(X[:, ::-1], 1, axis=1)})
def test_suifft_undoes_it(command, expected):
    headers, samples = traces(command, SPECTRA)
    assert_close(samples, expected)
    assert headers["d1"][0] == pytest.approx(0.004) and headers["trid"][0] == 1


@cases(
    "suamp",
    {
        "jack=1": abs(Z) / np.append(2, np.ones(40)),
        "mode=logamp": np.log(abs(Z)),
        "mode=real": Z.real,
        "mode=imag": Z.imag,
        "mode=phase": np.angle(Z),
        "mode=suphase unwrap=0": np.angle(Z),
    },
)
def test_suamp_takes_a_part(command, expected):
    assert_close(traces(command, SPECTRA).samples, expected)


@cases(
    "suamp",
    {
        "mode=suphase unwrap=2 trend=0": [7.177, -15.37, -6.038, 3.712, -1.123],
        "mode=suphase zeromean=1": [2.79, 4.715, 0.6716, -3.533, -0.8045],
        "mode=ouphase smooth=1 r=20": [1.767, 4.071, 1.508, 0.2441, 1.745],
    },
)
def test_phases_are_unwrapped_as_by_su(command, expected):
    assert_recorded(traces(command, SPECTRA).samples, expected)


def wave(frequency, wavenumber):
    """Cycles in 16 traces of 40 samples; it is later on later traces if both are positive."""
    x, t = np.indices((16, 40))
    return np.cos(2 * np.pi * (frequency * t / 40 - wavenumber * x / 16))


@covers("suspecfk", "dt dx")
def test_a_plane_wave_is_a_point_at_its_frequency_and_wavenumber():
    headers, samples = traces("suspecfk dt=.01 dx=25", encode(wave(5, 3)))
    expected = np.zeros((16, 21))
    expected[8 + 3, 5] = 16 * 40 / 2
    assert_close(samples, expected)
    assert [headers[key][0] for key in ("d1", "d2", "f2")] == pytest.approx([2.5, 0.0025, -0.02])


@cases(
    "sudipfilt",
    {
        "dt=1 dx=1 slopes=-1,2 amps=0,3": [2.5, 0],
        "dt=2 d2=4 slopes=0,1 amps=1,0": [0.25, 1],
        # Around a bias of 5 samples a trace, the second wave is the alias of one of slope 7.5.
        "dt=1 dx=1 slopes=2,3 amps=0,1 bias=5": [0, 1],
    },
)
def test_waves_are_scaled_by_the_response_at_their_slopes(command, expected):
    waves = wave(5, 3), wave(4, -4)  # 1.5 and -2.5 samples a trace
    assert_close(
        traces(command, encode(sum(waves))).samples, np.tensordot(expected, waves, 1), 1e-4
    )


STOLT = "sustolt cdpmin=1 cdpmax=12 dxcdp=10"
SECTIONS = encode(noise(24, 60), cdp=1 + np.arange(24) % 12, offset=np.arange(24) // 12)


@covers("sustolt", "cdpmin cdpmax dxcdp vmig")
def test_a_diffraction_collapses_to_its_apex():
    t = 0.004 * np.arange(120) - np.hypot(0.2, 2 * 10 * np.arange(-20, 21)[:, None] / 2000)
    data = encode(np.exp(-((t / 0.012) ** 2)) * np.cos(150 * t), cdp=np.arange(101, 142))
    power = traces("sustolt cdpmin=101 cdpmax=141 dxcdp=10 vmig=2000", data).samples ** 2
    assert power[17:24, 44:57].sum() > 0.85 * power.sum()


@cases(
    STOLT,
    {
        "tmig=0,.1,.2 vmig=1500,1700,2200 smig=.6": [0.6759, 0.909, -0.2904, -0.3782, 0.3516],
        "tmig=0 vmig=2000 vscale=.7 fmax=50": [0.3836, -0.06683, 0.3101, 0.4361, 0.7881],
        "tmig=0 vmig=1500 lstaper=3 lbtaper=20 noffmix=2": [0.8254, 1.483, -0.3574, -0.3776, 0.676],
    },
)
def test_the_image_is_sus(command, expected):
    assert_recorded(traces(command, SECTIONS).samples, expected)


def test_traces_outside_the_cdps_are_left_out_with_a_warning(capsys):
    headers = traces("sustolt cdpmin=3 cdpmax=4 dxcdp=10", SECTIONS).headers
    assert list(headers["tracl"]) == [3, 4, 15, 16]
    assert "20 traces outside" in capsys.readouterr().err


@cases(["suspecfk", "sudipfilt dx=1", STOLT], ["verbose=1", "tmpdir=."])
def test_those_of_sections_only_accept(command):
    assert_changes_nothing(command, SECTIONS)


@cases(["sufft", "suamp"], ["verbose=1"])
def test_those_of_traces_only_accept(command):
    assert_changes_nothing(command, SPECTRA)


@pytest.mark.parametrize(
    "command, fields, message",
    [
        ("suifft", {}, "put sufft before this"),
        ("suamp", {}, "put sufft before this"),
        ("sudipfilt", {}, "give dx="),
        ("sudipfilt dx=1 slopes=1,0 amps=0,1", {}, "must increase"),
        (STOLT, {}, "no trace has a cdp from 1 to 12"),
        (STOLT, {"cdp": [1, 2, 2]}, "two traces of offset 0 have cdp 2"),
        (STOLT, {"cdp": [1, 2, 3], "delrt": 8}, "must start at 0 s"),
        (f"{STOLT} dxcdp=.00001", {}, "same unit of length"),
    ],
)
def test_unsuitable_input_is_refused(command, fields, message):
    with pytest.raises(Failed, match=message):
        run(command, encode(X, **fields))


@pytest.mark.parametrize("command", ["suspecfk", "sudipfilt dx=1"])
def test_a_section_that_cannot_fit_in_memory_is_refused(monkeypatch, command):
    monkeypatch.setattr(trace_input, "free_memory", lambda: 1e6)
    with pytest.raises(Failed, match="MB of memory"):
        run(command, encode(np.zeros((80, 60_000))))
