import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plane_count_sweep import frames, spectrum, sweep
from plane_sweep import MATRIX
from scipy.spatial.transform import Rotation

from rbdo.fatigue import Findley
from rbdo.fatigue.counted import CountedHistory
from rbdo.fatigue.plane_counting import Events, PlaneCounter, Planes
from rbdo.fatigue.sn_curve import SNCurve

RULES = ["original", "elementary", "haibach"]
STEEL = Findley.from_limits(bending=300, torsion=180)
XX, YY, ZZ, XY = np.eye(6)[:4]
ANGLE = np.arange(72) * 2 * np.pi / 72
seeds = st.integers(0, 2**32 - 1)


def counter_for(rule="haibach", criterion=STEEL, cap=3.0, knee=100.0, allowable=1.0):
    return PlaneCounter(criterion, cap, SNCurve(knee, 1e6, 5, rule), allowable)


def events_of(*events):
    """From pairs of a history and its repeats."""
    histories = [np.reshape(history, (len(history), -1)) for history, _ in events]
    return Events(np.vstack(histories), np.cumsum([0, *map(len, histories)]), np.array([n for _, n in events]))


def amplitude_of(*cases, **settings):
    """Of one cycle, from pairs of a tensor and its history. At the knee's cycles the strength is the amplitude."""
    tensors, histories = zip(*cases, strict=True)
    events = events_of((np.column_stack(np.broadcast_arrays(*histories)), 1e6))
    return counter_for(**settings).search(np.array([tensors]), events).strength[0]


def ragged(rng):
    return events_of((rng.normal(size=(14, 3)), 1e5))


def several_events(rng):
    return events_of(*[(rng.normal(size=(n, 3)) + rng.normal(size=3), 10 ** rng.uniform(0, 6)) for n in (7, 1, 5)])


def proportional(rng):
    lines = [np.outer(rng.normal(size=n), rng.normal(size=3)) + rng.normal(size=3) for n in (16, 6)]
    return events_of((lines[0], 1e5), (lines[1], 3e5))


def smooth(rng):
    waves = [rng.normal(size=2) * np.sin(h * ANGLE[::3, None] + rng.uniform(0, 7, 2)) for h in (1, 2, 3)]
    return events_of((np.column_stack([sum(waves), np.ones(24)]), 1e6))


def long_noise(rng):
    return events_of((rng.normal(size=(700, 3)), 1e4))


KINDS = [ragged, several_events, proportional, smooth]


def random_case(kind, seed, points=1):
    rng = np.random.default_rng(seed)
    return 40 * rng.normal(size=(points, 3, 6)), kind(rng)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("torsion", [150, 180, 290])
def test_bending_and_torsion_at_their_limits_need_the_bending_limit(rule, torsion):
    steel = Findley.from_limits(bending=300, torsion=torsion)
    assert amplitude_of((XX, 300 * np.sin(ANGLE)), rule=rule, criterion=steel) == pytest.approx(300, rel=1e-4)
    assert amplitude_of((XY, torsion * np.sin(ANGLE)), rule=rule, criterion=steel) == pytest.approx(300, rel=1e-4)


@pytest.mark.parametrize(("bending", "torsion"), [(200, 30), (100, 100), (20, 150)])
def test_bending_and_torsion_in_phase(bending, torsion):
    measure = np.hypot(bending / 2, torsion) * np.hypot(1, STEEL.k) + STEEL.k * bending / 2
    found = amplitude_of((XX, bending * np.sin(ANGLE)), (XY, torsion * np.sin(ANGLE)))
    assert found == pytest.approx(STEEL.scale * measure, rel=1e-4)


@pytest.mark.parametrize("mean", [-60, 100, 250])
def test_uniaxial_stress_with_a_mean(mean):
    peak = STEEL.k * (100 + mean)
    found = amplitude_of((XX, 100 * np.sin(ANGLE)), (XX, mean))
    assert found == pytest.approx(STEEL.scale * (np.hypot(100, peak) + peak) / 2, rel=1e-4)


def test_the_few_planes_that_compression_leaves_an_amplitude_are_found():
    peak, pressure = STEEL.k * (100 - 3000), 10
    measure = (np.hypot(100, peak) + peak) / 2 - STEEL.k * pressure
    found = amplitude_of((XX, 100 * np.sin(ANGLE)), (XX, -3000), (XX + YY + ZZ, -pressure))
    assert found == pytest.approx(STEEL.scale * measure, abs=0.01)


def test_a_ripple_on_a_huge_tension_is_capped():
    assert amplitude_of((XX, 1e4 + 1e-3 * np.sin(ANGLE)), cap=2.5) == pytest.approx(2.5e-3, rel=1e-4)


def test_a_hydrostatic_cycle_counts_though_it_has_no_shear():
    assert amplitude_of((XX + YY + ZZ, 100 * np.sin(ANGLE))) == pytest.approx(STEEL.scale * STEEL.k * 100, rel=1e-4)


def test_the_critical_plane_in_bending_is_findleys():
    planes = counter_for().search(XX[None, None], events_of(([200, -200], 1e6))).damage_planes
    assert np.arccos(abs(planes.normal[0, 0])) == pytest.approx(np.arctan(1 / STEEL.k) / 2, abs=0.005)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("field", "history"),
    [
        ([XX, XY], [[500, 200]] * 5),
        ([XX, XX], [[500, 0], [100, 400], [-100, 600]]),
        ([0 * XX, 0 * XX], [[1, 0], [0, 1], [-1, -1]]),
        ([XX, XX + YY + ZZ], [[100, -2000], [-100, -2000]]),
    ],
    ids=["constant", "cancelling", "unstressed", "compressed"],
)
def test_no_damage(rule, field, history):
    counter, fields, events = counter_for(rule), np.array([field]), events_of((history, 1e9))
    critical = counter.search(fields, events)
    assert critical.damage[0] < 1e-20
    assert critical.strength[0] < 1e-3
    assert counter.spectra(fields, events, critical.damage_planes)[0].max() < 1e-3


BLOCKS = [(200, 1e3), (120, 1e5), (80, 1e7)]
ABOVE = 1e-3 * 2**5 + 0.1 * 1.2**5
BLOCK_DAMAGE = {"original": ABOVE, "elementary": ABOVE + 10 * 0.8**5, "haibach": ABOVE + 10 * 0.8**9}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("as_one_history", [False, True])
def test_block_loads_by_hand(rule, as_one_history):
    events = events_of(*[([size, -size], n) for size, n in BLOCKS])
    if as_one_history:
        events = events_of((np.concatenate([np.tile([size, -size], int(n / 1e3)) for size, n in BLOCKS]), 1e3))
    counter = counter_for(rule, allowable=BLOCK_DAMAGE[rule])
    critical = counter.search(XX[None, None], events)
    assert critical.damage[0] == pytest.approx(BLOCK_DAMAGE[rule], rel=5e-4)
    assert critical.strength[0] == pytest.approx(100, rel=1e-4)
    amplitudes, cycles = counter.spectra(XX[None, None], events, critical.damage_planes)
    assert np.column_stack([amplitudes[0], cycles[0]]) == pytest.approx(np.array(BLOCKS), rel=1e-4)


def test_by_the_original_rule_the_strength_can_be_the_amplitude_of_a_block():
    events = events_of(*[([size, -size], n) for size, n in BLOCKS])
    assert counter_for("original").search(XX[None, None], events).strength[0] == pytest.approx(80, rel=1e-4)


def test_one_cycle_joins_the_extremes_of_the_events_that_occur():
    events = events_of(([300, 100], 5), ([-300, -200], 7), ([900, -900], 0))
    critical = counter_for("elementary", Findley(0)).search(XX[None, None], events)
    assert critical.damage[0] == pytest.approx((5 * 1**5 + 7 * 0.5**5 + 3**5) / 1e6, rel=5e-4)


def test_a_cycle_takes_the_normal_stress_within_it_and_no_other():
    # The inner cycle runs from 60 to 20 and is back at 60 half way to 100, where the normal stress is 30.
    history = np.array([[-100, 0], [60, 10], [20, 0], [100, 60], [0, 90]])
    plane = Planes(np.array([[1.0, 0, 0]]), np.array([[0, 1.0, 0]]))
    amplitudes, cycles = counter_for().spectra(np.array([[XY, XX]]), events_of((history, 7)), plane)
    assert amplitudes[0] / STEEL.scale == pytest.approx([100 + 90 * STEEL.k, 20 + 30 * STEEL.k], rel=1e-5)
    assert cycles[0].tolist() == [7, 7]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_search_reaches_a_slow_sweep(kind, rule):
    counter, (fields, events) = counter_for(rule), random_case(kind, RULES.index(rule))
    assert counter.search(fields, events).strength[0] == pytest.approx(sweep(counter, fields[0], events), rel=0.005)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", [*KINDS, long_noise])
def test_a_slow_count_on_the_reported_planes_gives_the_reported_values(kind, rule):
    counter, (fields, events) = counter_for(rule, allowable=0.3), random_case(kind, 5, points=8)
    critical = counter.search(fields, events)
    for point, field in enumerate(fields):
        worst, strongest = (
            spectrum(counter, field, events, planes.normal[point], planes.direction[point])
            for planes in (critical.damage_planes, critical.strength_planes)
        )
        assert critical.damage[point] == pytest.approx(counter.curve.damage(*worst), rel=1e-3)
        assert critical.strength[point] == pytest.approx(counter.curve.critical_strength(*strongest, 0.3), rel=1e-4)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", [*KINDS, long_noise])
def test_spectra_keep_damage_and_strength_on_any_plane(kind, rule):
    counter, (fields, events), planes = counter_for(rule), random_case(kind, 6, points=12), frames(4, 3)
    spectra = counter.spectra(fields, events, Planes(*planes))
    for field, normal, direction, *classes in zip(fields, *planes, *spectra, strict=True):
        slow = spectrum(counter, field, events, normal, direction)
        assert counter.curve.damage(*classes) == pytest.approx(counter.curve.damage(*slow), rel=2e-3)
        for allowable in 0.1, 1, 10:
            strength = counter.curve.critical_strength(*slow, allowable)
            assert counter.curve.critical_strength(*classes, allowable) == pytest.approx(strength, rel=2e-3)


@given(seeds, st.sampled_from(KINDS), st.sampled_from(RULES))
def test_rotation_changes_nothing(seed, kind, rule):
    fields, events = random_case(kind, seed)
    turn = Rotation.random(rng=np.random.default_rng(seed)).as_matrix()
    turned = (turn @ fields[..., MATRIX] @ turn.T)[..., [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
    strength = counter_for(rule).search(np.vstack([fields, turned]), events).strength
    assert strength[1] == pytest.approx(strength[0], rel=0.005)


@given(seeds, st.sampled_from(KINDS), st.floats(-6, 6), st.floats(-6, 6))
def test_strength_is_in_proportion_to_stress(seed, kind, on_fields, on_loads):
    counter, (fields, events) = counter_for("elementary"), random_case(kind, seed)
    scaled = counter.search(
        10**on_fields * fields, Events(10**on_loads * events.coefficients, events.starts, events.repeats)
    )
    assert scaled.strength / 10 ** (on_fields + on_loads) == pytest.approx(
        counter.search(fields, events).strength, rel=1e-3
    )


@given(seeds, st.sampled_from(RULES), st.integers(1, 19), st.booleans())
def test_where_the_period_begins_changes_nothing(seed, rule, shift, with_ties):
    rng = np.random.default_rng(seed)
    fields = 40 * rng.normal(size=(1, 2, 6))
    history = rng.integers(-1, 2, (20, 2)) if with_ties else rng.normal(size=(20, 2))
    first, second = (
        counter_for(rule).search(fields, events_of((np.roll(history, n, axis=0), 1e5))) for n in (0, shift)
    )
    assert second.strength == pytest.approx(first.strength, rel=1e-4)
    assert second.damage == pytest.approx(first.damage, rel=1e-3)


@given(seeds, st.sampled_from(KINDS))
def test_a_period_written_out_twice_is_two_periods(seed, kind):
    counter, (fields, events) = counter_for(), random_case(kind, seed)
    history = events.coefficients
    twice = counter.search(fields, events_of((np.vstack([history, history]), 1e5)))
    assert twice.strength == pytest.approx(counter.search(fields, events_of((history, 2e5))).strength, rel=1e-4)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_margin_covers_what_the_coarse_search_misses(kind, rule):
    counter, (fields, events) = counter_for(rule), random_case(kind, 8, points=50)
    ratio = counter.strength_with_margin(fields, events) / counter.search(fields, events).strength
    assert 1.05 < ratio.min() <= ratio.max() < 1.3


def test_a_point_does_not_depend_on_the_others():
    counter, (fields, events) = counter_for(), random_case(ragged, 7, points=40)
    alone = [counter.search(field[None], events).damage[0] for field in fields]
    assert counter.search(fields, events).damage.tolist() == alone


def test_no_points_give_no_results():
    counter, (fields, events) = counter_for(), random_case(ragged, 0, points=0)
    critical = counter.search(fields, events)
    assert critical.damage.shape == (0,)
    assert len(counter.spectra(fields, events, critical.damage_planes)[0]) == 0


@pytest.mark.parametrize(
    ("coefficients", "starts", "repeats", "words"),
    [
        ([1, 2], [0, 2], [1], "shape"),
        ([[1], [np.nan]], [0, 2], [1], "step 1 of case 0"),
        ([[1], [2]], [0, 2], [1, 1], "one longer"),
        ([[1], [2]], [0, 3], [1], "rise from 0 to 2"),
        ([[1], [2]], [0, 0, 2], [1, 1], "rise from 0 to 2"),
        ([[1], [2]], [0, 2], [-1], "not negative"),
        ([[1], [2]], [0, 2], [0], "not all zero"),
    ],
)
def test_bad_events_are_refused(coefficients, starts, repeats, words):
    with pytest.raises(ValueError, match=words):
        Events(coefficients, starts, repeats)


@pytest.mark.parametrize("settings", [{"cap": 0.5}, {"allowable": 0}, {"knee": -1}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"must be|needs"):
        counter_for(**settings)


def test_bad_fields_and_planes_are_refused():
    counter, (fields, events) = counter_for(), random_case(ragged, 0)
    with pytest.raises(ValueError, match=r"\[point, 3, 6\]"):
        counter.search(fields[:, :2], events)
    with pytest.raises(ValueError, match="NaN"):
        counter.search(np.nan * fields, events)
    with pytest.raises(ValueError, match="lie in its plane"):
        counter.spectra(fields, events, Planes(np.array([[1.0, 0, 0]]), np.array([[0.6, 0.8, 0]])))


@pytest.mark.parametrize("rule", RULES)
def test_the_worst_of_many_points_are_exact_and_the_others_nearly(rule):
    rng = np.random.default_rng(5)
    fields, events = 30 * rng.normal(size=(400, 3, 6)), ragged(rng)
    history = CountedHistory(counter_for(rule), events, events)
    exact, severity = history.critical(fields), history.severity(fields)
    worst = np.argsort(-exact.strength)[:100]
    assert severity[worst] == pytest.approx(exact.strength[worst], rel=2e-3)
    assert (severity[worst] >= exact.strength[worst]).all()
    assert np.quantile(np.abs(severity / exact.strength - 1), 0.99) < 0.015
    assert history.damage(fields).max() == pytest.approx(exact.damage.max(), rel=2e-3)
