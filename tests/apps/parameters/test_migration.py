"""sugazmig and sumigps."""

import numpy as np

from tests.apps.parameters.kit import (
    assert_changes_nothing,
    assert_close,
    assert_recorded,
    cases,
    covers,
    encode,
    floats_file,
    noise,
    traces,
)

BOTH = ["sugazmig", "sumigps"]
X = noise(12, 60)
# Round spacings put waves exactly on the edge of evanescence, where rounding keeps or drops them.
SECTION = encode(X, d2=10.37)


@cases(
    "sugazmig",
    {
        "": [0.8942, -0.03366, 1.123, 0.848, -0.243],
        "vmig=2500": [0.8106, -0.6921, 0.5737, 0.5864, 0.607],
        "tmig=0.05,0.15 vmig=1500,2500": [0.8448, -0.3167, 1.531, 0.6654, -1.331],
        "dx=24.3": [0.9574, 1.081, 0.5323, 0.368, -0.6236],
        "dt=0.002": [0.9473, 0.572, 0.1376, 0.4447, -0.3567],
        "ntau=40": [0.9368, 0.05104, 3.203, 1.425, 0.3182],
        "dtau=0.002": [0.9724, 1.028, -0.3412, -0.2123, -1.436],
        "ftau=0.04": [0.7844, -0.4487, -0.2354, 0.3016, -0.5811],
        "ft=0.02 ftau=0.04": [0.8347, -0.5452, 0.1298, 0.2387, -0.4965],
        "Q=30": [1.555, -0.6943, 2.276, 1.286, 0.1174],
        "Q=30 ceil=2": [1.09, -0.05299, 0.8297, 1.09, -0.1842],
    },
)
def test_gazdags_image_is_as_recorded_from_su(command, expected):
    assert_recorded(traces(command, SECTION).samples, expected)


@covers("sugazmig", "ntau dtau ftau")
def test_the_headers_give_the_times_of_the_image():
    headers = traces("sugazmig ntau=20 dtau=0.008 ftau=0.25", SECTION).headers
    assert headers[["ns", "dt", "delrt"]].tolist() == [(20, 8000, 250)] * 12


@covers("sugazmig", "ft")
def test_the_image_starts_at_ft_unless_ftau_is_given():
    assert_changes_nothing("sugazmig ft=0.04 ftau=0.04", SECTION)


@cases(
    "sumigps",
    {
        "": [0.8049, -0.344, 1.03, 0.9041, -0.9041],
        "vmig=2500": [0.6732, -0.3404, 0.2905, 0.2453, 0.3408],
        "tmig=0.05,0.15 vmig=1500,2500": [0.7696, -0.2303, 1.371, 0.8853, -1.172],
        "dx=24.3": [0.9316, 0.9092, 0.1869, 0.3307, -0.3708],
        "dt=0.002": [0.9142, 0.6472, 0.2485, 0.363, -0.2142],
        "ffil=10,30,60,90": [0.4755, 0.3025, 0.09958, 0.3289, -0.8538],
        "nxpad=20": [0.8068, -0.3216, 0.9935, 0.8407, -1.027],
        "ltaper=4": [0.6116, -0.2367, 0.4118, 0.3281, -0.5915],
        "np=5": [0.8, -0.2498, 1.095, 0.6803, -0.8134],
    },
)
def test_the_image_from_rays_is_as_recorded_from_su(command, expected):
    assert_recorded(traces(command, SECTION).samples, expected, 0.02)


@covers("sumigps", "ltaper")
def test_ltaper_weakens_the_traces_at_each_edge_in_even_steps():
    tapered = encode(X * np.c_[[1, 2, 3, 4, 4, 4, 4, 4, 4, 3, 2, 1]] / 4, d2=10.37)
    assert_close(traces("sumigps ltaper=3", SECTION).samples, traces("sumigps", tapered).samples)


@covers(BOTH, "vfile")
def test_vfile_gives_the_velocity_of_each_sample(program):
    floats_file("v", np.interp(0.004 * np.arange(60), [0.05, 0.15], [1500, 2500]))
    picked = traces(f"{program} tmig=0.05,0.15 vmig=1500,2500", SECTION)
    assert_close(traces(f"{program} vfile=v", SECTION).samples, picked.samples, 1e-3)


@covers(BOTH, "verbose tmpdir")
def test_migrations_only_accept(program):
    assert_changes_nothing(f"{program} verbose=1", SECTION)
    assert_changes_nothing(f"{program} tmpdir=.", SECTION)


def test_sumigps_leaves_out_nyquist_at_the_lengths_at_which_su_does():
    image = traces("sumigps vmig=2000", encode(noise(12, 125), d2=10.37))
    assert_recorded(image.samples, [0.6719, -0.07134, -0.3516, 0.5966, 0.1661], tolerance=0.01)
