import csv
import importlib.util

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plane_sweep import MATRIX, box_sweep, fine_sweep, smallest_radius
from scipy.spatial.transform import Rotation

from rbdo.fatigue.criterion import amplitude_bound, damaging_amplitude, equivalent_amplitude
from rbdo.fatigue.findley import Findley
from rbdo.fatigue.histories import Superposed

STEEL = Findley.from_limits(bending=313.9, torsion=196.2)
FUNCTIONS = [equivalent_amplitude, damaging_amplitude, amplitude_bound]
ANGLE = np.arange(72) * 2 * np.pi / 72


def history(xx=0.0, yy=0.0, zz=0.0, xy=0.0, yz=0.0, zx=0.0):
    return np.stack(np.broadcast_arrays(xx, yy, zz, xy, yz, zx), axis=-1)


def rotated(stress, rng):
    turn = Rotation.random(rng=rng).as_matrix()
    return (turn @ stress[..., MATRIX] @ turn.T)[..., [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]


def harmonics(rng, count):
    waves = (rng.normal(size=count) * np.sin(h * ANGLE[:, None] + rng.uniform(0, 7, count)) for h in (1, 2, 3))
    return 50 * (sum(waves) + rng.normal(size=count))


def six_components(rng):
    return harmonics(rng, 6)


def plane_stress(rng):
    xx, yy, xy = harmonics(rng, 3).T
    return rotated(history(xx=xx, yy=yy, xy=xy), rng)


def notch(rng):
    xx, yy, xy = harmonics(rng, 3).T
    share = 10 ** rng.uniform(-2.5, -0.7)
    return rotated(history(xx=xx, yy=share * yy, xy=share * xy), rng)


def ragged(rng):
    return 50 * (rng.normal(size=(rng.integers(3, 90), 6)) + rng.normal(size=6))


def two_points(rng):
    return 50 * rng.normal(size=(2, 6))


def small_on_a_large_mean(rng):
    return notch(rng) / 100 + rotated(history(xx=200, yy=rng.uniform(-200, 200)), rng)


KINDS = [six_components, plane_stress, notch, ragged, two_points, small_on_a_large_mean]
generators = st.integers(0, 2**32).map(np.random.default_rng)
cycles = st.builds(lambda kind, rng: kind(rng), st.sampled_from(KINDS), generators)
criteria = st.floats(1.05, 2).map(lambda ratio: Findley.from_limits(bending=ratio, torsion=1))


def superposed(points, cycles, dtype=np.float32):
    rng = np.random.default_rng(5)
    coefficients = np.array([harmonics(rng, 9) for _ in range(cycles)])
    coefficients[..., -1] = 600
    return Superposed(rng.normal(size=(points, 9, 6)).astype(dtype), coefficients.astype(dtype))


@pytest.mark.parametrize("torsion", [150, 173, 200, 285, 299.9])
def test_bending_and_torsion_at_their_limits_give_the_bending_limit(torsion):
    criterion = Findley.from_limits(bending=300, torsion=torsion)
    stress = np.array([history(xx=300 * np.sin(ANGLE)), history(xy=torsion * np.sin(ANGLE))])
    assert equivalent_amplitude(stress, criterion) == pytest.approx(300, rel=1e-4)


@pytest.mark.parametrize("mean", [-300, -100, -40, 0, 100, 1000])
def test_uniaxial_stress_with_a_mean_follows_findleys_formula(mean):
    k, peak = STEEL.k, 100 + mean
    expected = (k * peak + np.hypot(100, k * peak)) / (k + np.hypot(1, k))
    stress = rotated(history(xx=mean + 100 * np.sin(ANGLE)), np.random.default_rng(0))
    assert equivalent_amplitude(stress, STEEL) == pytest.approx(expected, rel=2e-4)


def test_in_phase_bending_and_torsion_follow_mohrs_circle():
    expected = STEEL.scale * (np.hypot(100, 70) * np.hypot(1, STEEL.k) + STEEL.k * 100)
    stress = history(xx=200 * np.sin(ANGLE), xy=70 * np.sin(ANGLE))
    assert equivalent_amplitude(stress, STEEL) == pytest.approx(expected, rel=1e-4)


def test_a_triangular_shear_path_has_its_circumradius_and_not_half_its_side():
    corners = 100 * np.exp(2j * np.pi * np.arange(3) / 3)
    assert smallest_radius(corners[None]) == pytest.approx(100)
    stress = history(yz=corners.real, zx=corners.imag)
    assert equivalent_amplitude(stress, Findley(k=0)) == pytest.approx(200, rel=1e-4)


def test_hydrostatic_stress_acts_through_the_normal_stress_alone():
    wave = 100 * np.sin(ANGLE)
    stress = history(xx=wave, yy=wave, zz=wave)
    assert equivalent_amplitude(stress, STEEL) == pytest.approx(STEEL.scale * STEEL.k * 100, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_agrees_with_a_sweep_of_fine_planes(kind):
    rng = np.random.default_rng(1)
    errors = []
    for k in np.tile([0.05, 0.2, 0.3, 0.8], 5):
        stress, criterion = kind(rng), Findley(k)
        expected = criterion.scale * fine_sweep([stress], k)[0]
        errors.append(abs(equivalent_amplitude(stress, criterion) / expected - 1))
    assert max(errors) < 5e-3
    assert np.median(errors) < 2e-4


def test_the_benchmarks_peer_computes_nearly_the_same_measure():
    rng = np.random.default_rng(2)
    stress = np.array([notch(rng) for _ in range(10)])
    expected = equivalent_amplitude(stress, STEEL)
    assert STEEL.scale * box_sweep(stress, STEEL.k) == pytest.approx(expected, rel=0.02)


def test_reproduces_the_error_indices_of_carpinteri_and_spagnoli(reference):
    with (reference / "multiaxial" / "carpinteri2001_tables2_4.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 30
    for row in rows:
        test = {name: float(text) for name, text in row.items() if text and name != "material"}
        stress = history(
            xx=test["sigma_m"] + test["sigma_a"] * np.sin(ANGLE),
            xy=test["tau_m"] + test["tau_a"] * np.sin(ANGLE - np.radians(test["phase_deg"])),
        )
        amplitude = equivalent_amplitude(stress, Findley.from_limits(test["f_limit"], test["t_limit"]))
        assert 100 * (amplitude / test["f_limit"] - 1) == pytest.approx(test["I_findley"], abs=1), row


@given(cycles, criteria, generators)
def test_does_not_depend_on_the_axes(stress, criterion, rng):
    expected = equivalent_amplitude(stress, criterion)
    assert equivalent_amplitude(rotated(stress, rng), criterion) == pytest.approx(expected, rel=5e-3)


@given(cycles, criteria, st.integers(1, 71))
def test_does_not_depend_on_where_the_cycle_starts(stress, criterion, shift):
    expected = equivalent_amplitude(stress, criterion)
    assert equivalent_amplitude(np.roll(stress, shift, axis=0), criterion) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("function", FUNCTIONS)
@given(cycles, criteria, st.integers(-30, 30))
def test_scales_with_the_stress(function, stress, criterion, exponent):
    factor = 10.0**exponent
    assert function(stress * factor, criterion) / factor == pytest.approx(function(stress, criterion), rel=5e-4)


@given(st.sampled_from([notch, six_components, small_on_a_large_mean]), criteria, generators)
def test_the_bound_is_never_below_the_amplitude(kind, criterion, rng):
    stress = np.array([kind(rng) for _ in range(20)])
    # With one or two steps the bound is at its tightest.
    for steps in 1, 2, 72:
        part = stress[:, :steps]
        assert np.all(amplitude_bound(part, criterion) >= equivalent_amplitude(part, criterion))


def test_the_bound_of_a_reversed_stress_is_its_tresca_shear_plus_k_times_its_principal_stress():
    rng = np.random.default_rng(3)
    special = [rotated(history(xx=1, yy=yy), rng) for yy in (-1, 0, 1) for _ in range(100)]
    amplitude = np.vstack([rng.normal(size=(1000, 6)), special])
    low, _, high = np.linalg.eigvalsh(amplitude[:, MATRIX]).T
    exact = STEEL.scale * ((high - low) / 2 + STEEL.k * np.maximum(high, -low))
    ratio = amplitude_bound(np.stack([amplitude, -amplitude], axis=1), STEEL) / exact
    assert 1 <= ratio.min() <= ratio.max() < 1.005


@pytest.mark.parametrize("steps", [1, 2, 72])
def test_a_constant_stress_has_an_amplitude_but_does_no_damage(steps):
    tensors = np.vstack([np.zeros(6), 100 * np.random.default_rng(4).normal(size=(200, 6))])
    stress = np.repeat(tensors[:, None], steps, axis=1)
    expected = STEEL.scale * STEEL.k * np.linalg.eigvalsh(tensors[:, MATRIX])[:, -1]
    assert equivalent_amplitude(stress, STEEL) == pytest.approx(expected, rel=1e-3, abs=0.01)
    assert np.all(damaging_amplitude(stress, STEEL) == 0)


def test_compression_does_no_negative_damage():
    stress = history(xx=10 * np.sin(ANGLE) - 500, yy=-500, zz=-500)
    assert equivalent_amplitude(stress, STEEL) < 0
    assert damaging_amplitude(stress, STEEL) == 0


@pytest.mark.parametrize("amplitude", [1, 1e-3, 1e-7])
def test_a_ripple_on_a_large_mean_is_capped_by_its_own_amplitude(amplitude):
    stress = history(xx=300 + amplitude * np.sin(ANGLE))
    assert damaging_amplitude(stress, STEEL) == pytest.approx(3 * amplitude, rel=1e-3)


@given(cycles, criteria, st.floats(1, 5))
def test_the_damaging_amplitude_is_the_clamped_and_capped_one(stress, criterion, cap):
    centred = equivalent_amplitude(stress - stress.mean(axis=0), criterion)
    expected = np.clip(equivalent_amplitude(stress, criterion), 0, cap * centred)
    assert damaging_amplitude(stress, criterion, cap) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_superposed_equals_written_out(function, dtype):
    stress = superposed(points=70, cycles=3, dtype=dtype)
    written_out = np.einsum("pki,csk->pcsi", stress.fields, stress.coefficients, dtype=float)
    assert function(stress, STEEL) == pytest.approx(function(written_out, STEEL), rel=2e-4)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_does_not_depend_on_the_number_of_threads(function, monkeypatch):
    stress = superposed(points=70, cycles=15)
    results = []
    for threads in 1, 2, 7:
        monkeypatch.setattr(numba, "get_num_threads", lambda threads=threads: threads)
        results.append(function(stress, STEEL).tobytes())
    assert len(set(results)) == 1


@pytest.mark.parametrize("function", FUNCTIONS)
def test_does_not_depend_on_the_other_points_and_cycles(function):
    stress = superposed(points=70, cycles=6)
    some = Superposed(stress.fields[::-3], stress.coefficients[::-2])
    assert np.array_equal(function(some, STEEL), function(stress, STEEL)[::-3, ::-2])


@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 0), (2, 3)])
def test_keeps_the_leading_axes(shape):
    assert np.shape(equivalent_amplitude(np.ones((*shape, 5, 6), int), STEEL)) == shape


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_stress_that_is_not_finite_is_an_error(function, bad):
    for step, component in np.ndindex(11, 6):
        stress = np.ones((2, 11, 6))
        stress[1, step, component] = bad
        with pytest.raises(ValueError, match="NaN"):
            function(stress, STEEL)
    for name in "fields", "coefficients":
        stress = superposed(points=2, cycles=2)
        getattr(stress, name)[-1, -1, -1] = bad
        with pytest.raises(ValueError, match="NaN"):
            function(stress, STEEL)


@pytest.mark.parametrize("shape", [(6,), (72, 3), (0, 6)])
def test_a_stress_of_the_wrong_shape_is_an_error(shape):
    with pytest.raises(ValueError, match="shape"):
        equivalent_amplitude(np.ones(shape), STEEL)


@pytest.mark.parametrize(
    ("fields", "coefficients"),
    [((3, 6), (4, 72, 3)), ((2, 3, 5), (4, 72, 3)), ((2, 3, 6), (4, 0, 3)), ((2, 3, 6), (4, 72, 2))],
)
def test_superposed_checks_its_shapes(fields, coefficients):
    with pytest.raises(ValueError, match=r"shape|cases"):
        Superposed(np.ones(fields), np.ones(coefficients))


@pytest.mark.parametrize(("bending", "torsion"), [(300, 300), (300, 149), (300, 0), (-300, -200), (np.nan, 1)])
def test_limits_outside_the_criterions_range_are_an_error(bending, torsion):
    with pytest.raises(ValueError, match="1 < bending / torsion <= 2"):
        Findley.from_limits(bending, torsion)


def test_a_cap_below_one_is_an_error():
    with pytest.raises(ValueError, match="cap"):
        damaging_amplitude(np.ones((2, 6)), STEEL, cap=0.5)


def load_kernel(folder):
    source = folder / "double.py"
    if not source.exists():
        source.write_text("from rbdo.compiled import kernel\n@kernel()\ndef double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("double", source)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.double


def test_a_kernel_runs_where_nothing_can_be_cached(tmp_path, monkeypatch):
    # A file in the way stops even a user whom permissions do not.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in "HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(name, str(blocked))
    double = load_kernel(tmp_path)
    assert double(2) == 4
    assert double.stats.cache_path is None


def test_a_changed_private_module_renews_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for text, caches in ("a = 1", 1), ("a = 1", 1), ("a = 2", 2):
        (tmp_path / "_part.py").write_text(text)
        assert load_kernel(tmp_path)(2) == 4
        assert len(list(tmp_path.rglob("*.nbi"))) == caches
