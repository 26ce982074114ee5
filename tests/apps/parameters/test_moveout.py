"""sunmo and suvelan."""

import numpy as np

from tests.apps.parameters.kit import (
    assert_changes_nothing,
    assert_close,
    assert_recorded,
    cases,
    covers,
    encode,
    noise,
    traces,
)

T = 0.004 * np.arange(200)
OFFSET = np.array([300, -400, 500])


def wave(t):
    """Smooth enough to be interpolated closely."""
    return 2 + np.sin(60 * t)


GATHER = encode([wave(T)] * 3, offset=OFFSET, cdp=[10, 20, 30])
EARLY = slice(0, 165)  # what comes from before the end of the input


def corrected(v=1500, smute=1.5, lmute=25, sscale=True, upward=False):
    t = np.hypot(T, OFFSET[:, None] / v)
    squeeze = np.diff(t, prepend=2 * t[:, :1] - t[:, 1:2]) / 0.004  # one over the stretch
    muted = squeeze < 1 / smute
    first = len(T) - muted[:, ::-1].argmax(1) - 1 if upward else muted.argmin(1)
    ramp = np.clip((np.arange(len(T)) - first[:, None] + 1) / lmute, 0, 1)
    return wave(t) * ramp * (squeeze if sscale else 1)


KINK = np.interp(T, [0.4, 0.44], [1500, 1800])  # overstretches the samples between these times


@cases(
    "sunmo",
    {
        "": corrected(),
        "vnmo=2500": corrected(2500),
        "tnmo=0.1,0.7 vnmo=1800,2000": corrected(np.interp(T, [0.1, 0.7], [1800, 2000])),
        "cdp=30,10 tnmo=0 vnmo=3000 tnmo=0 vnmo=1500": corrected(
            np.c_[np.linspace(1500**-2, 3000**-2, 3) ** -0.5]
        ),
        "smute=1.2": corrected(smute=1.2),
        "lmute=6": corrected(lmute=6),
        "sscale=0": corrected(sscale=False),
        "tnmo=0.4,0.44 vnmo=1500,1800": corrected(KINK),
        "tnmo=0.4,0.44 vnmo=1500,1800 upward=1": corrected(KINK, upward=True),
    },
)
def test_sunmo_takes_samples_from_a_hyperbola_below_the_stretch_mute(command, expected):
    assert_close(traces(command, GATHER).samples[:, EARLY], expected[:, EARLY], 0.003)


@covers("sunmo", "invert")
def test_invert_moves_samples_back_to_the_hyperbola():
    late = slice(130, 190)
    t0 = np.sqrt(T[late] ** 2 - (OFFSET[:, None] / 2000) ** 2)
    found = traces("sunmo vnmo=2000 sscale=0 invert=1", GATHER).samples
    assert_close(found[:, late], wave(t0), 0.003)


@covers("sunmo", "invert sscale lmute")
def test_invert_undoes_the_scaling_and_has_no_ramp():
    t = T[105:190]  # the mute ends at sample 101
    t0 = np.sqrt(t**2 - (600 / 2000) ** 2)
    (found,) = traces(
        "sunmo vnmo=2000 invert=1 sscale=1 lmute=40", encode(wave(T), offset=600)
    ).samples
    assert_close(found[105:190], wave(t0) * t / t0, 0.01)


@covers("sunmo", "voutfile")
def test_voutfile_receives_the_velocity_of_each_sample():
    traces("sunmo tnmo=0.1,0.7 vnmo=1800,2000 voutfile=v", GATHER)
    assert_close(np.fromfile("v", np.float32), np.interp(T, [0.1, 0.7], [1800, 2000]))


NOISY = encode(noise(6, 120), offset=50 + 70 * np.arange(6), cdp=1)


@cases(
    "suvelan nv=4",
    {
        "": [0.4385, 0.08925, 0.3592, 0.51, 0.1307],
        "nv=6": [0.4294, 0.4564, 0.2288, 0.1214, -0.2004],
        "fv=2100": [0.4076, -0.01995, 0.2128, 0.4757, 0.1272],
        "dv=400": [0.4043, 0.06389, 0.463, 0.1547, 0.09593],
        "smute=1.1": [0.5645, 0.2264, 0.4284, 0.8764, 0.121],
        "dtratio=3": [0.4493, 0.3988, 0.005135, 0.5225, 0.4242],
        "nsmooth=30": [0.413, 0.005789, 0.5179, 0.4344, -0.05103],
        "pwr=2.5": [0.3319, 0.2179, 0.2034, 0.2499, 0.1495],
        "anis1=1e-12": [0.4507, 0.3279, 0.07438, 0.5995, 0.1503],
        "anis1=1e-12 anis2=1e-5": [0.4462, 0.4152, 0.2189, 0.5613, 0.267],
    },
)
def test_semblance_is_as_recorded_from_su(command, expected):
    assert_recorded(traces(command, NOISY).samples, expected)


@covers("suvelan", "dtratio")
def test_dtratio_lengthens_the_interval_in_the_headers():
    assert (
        traces("suvelan nv=4 dtratio=3", NOISY).headers[["ns", "dt"]].tolist() == [(40, 12000)] * 4
    )


@cases("suvelan nv=4", ["verbose=1"])
def test_suvelan_only_accepts(command):
    assert_changes_nothing(command, NOISY)
