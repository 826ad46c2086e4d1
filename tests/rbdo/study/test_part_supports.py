"""The supports of `[part]`, and the faults that show before any mesh is made."""

import pytest
from netgen import occ

import rbdo
from fe_adapters import ElasticSupport, Hinged, Pinned, Roller, Support

STUDY = """
format_version = 1
name = "clevis"
loads = { files = "loads.csv", repeats = 1e6, scatter = 0.1 }
material = { modulus = "210 GPa", poisson = 0.3, density = "7.85 g/cm^3", yield_strength = "900 MPa" }
fatigue = { knee_stress = "280 MPa", knee_cycles = 1e6, slope = 5, limit_ratio = 1.7, allowable_damage = 1 }
mesh = { size = "9 mm", clearance = "1 mm" }
[part]
file = "clevis.step"
loads.pull = { type = "force", faces = "end", direction = [1, 0, 0] }
faces = { upper = [[5, 0, 8]], lower = [[5, 0, -8]], hole = [[43, 0, 0]], end = [[60, 0, 0]], dent = [[25, 0, 8]] }
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clevis")
    clevis = occ.Box((-12, -12, -10), (60, 12, 10)) - occ.Box((-13, -13, -6), (15, 13, 6)) - occ.Sphere((25, 0, 12), 4)
    clevis = clevis - occ.Cylinder((0, 0, -11), occ.Z, 5, 22) - occ.Cylinder((40, 0, -11), occ.Z, 3, 22)
    clevis.WriteStep(str(folder / "clevis.step"))
    (folder / "loads.csv").write_text("pull [kN]\n4\n-4\n")

    def loaded(lines):
        (folder / "study.toml").write_text(STUDY + lines)
        return rbdo.load_study(folder / "study.toml").part.model

    return loaded


def test_each_entry_is_one_support_of_its_type(load):
    part = load("""supports = [
        { faces = ["upper", "lower"], type = "Hinged" },
        { faces = ["hole", "dent"] },
        { faces = "hole", type = "pinned", axes = "radial", keyed = true },
        { faces = "end", type = "roller", symmetry = true },
        { faces = "dent", type = "elastic", stiffness = "20 kN/mm", axes = "z" },
    ]""")
    assert part.supports == [
        Hinged(["upper", "lower"]),
        Support(["hole", "dent"]),
        Pinned("hole", "radial", keyed=True),
        Roller("end", symmetry=True),
        ElasticSupport("dent", 2e4, "z"),
    ]
    assert not part.inertia_relief


def test_a_free_part_needs_no_supports(load):
    assert load("inertia_relief = true").inertia_relief


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("", "part.supports: nothing holds the part.*inertia_relief = true"),
        ('inertia_relief = "no"', "part.inertia_relief"),
        (
            'inertia_relief = true\nloads.g = { type = "acceleration", direction = [0, 0, 1] }',
            "loads.g: .*falls freely",
        ),
    ],
)
def test_a_part_is_either_held_or_free(load, lines, message):
    with pytest.raises(rbdo.InputError, match=message):
        load(lines)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('faces = "end", axes = "xw"', 'axes: .*some of the axes "xyz", not "xw"'),
        ('faces = "hole", axes = "radial"', 'axes: .*add type = "pinned"'),
        ('faces = "hole", type = "pinned", axes = "none"', 'axes: .*or "axial", not "none"'),
        ('faces = "end", type = "roller", axes = "x"', "axes: .*does not take this key"),
        ('faces = "end", stiffness = "1 N/mm"', 'stiffness: .*a type that does: "elastic"'),
        ('faces = "end", type = "elastic"', 'stiffness: the elastic support of "end" needs this key'),
        ('faces = "end", type = "elastic", stiffness = 20', "stiffness: .*no unit"),
        ('faces = "end", type = "elastic", stiffness = "20 N/mm^3"', "stiffness: .*wrong dimension"),
        ('faces = "end", type = "hinged"', r'a hinge needs a cylinder, but the face of "end" at \(60, .* is a plane'),
        ('faces = ["upper", "hole"], type = "hinged"', 'one axis, but the face of "hole"'),
        ('faces = "dent", type = "roller"', "is a sphere"),
        ('faces = "hole", type = "roller", symmetry = true', "symmetry needs a plane"),
    ],
)
def test_a_support_that_cannot_work_is_refused_by_its_key(load, entry, message):
    with pytest.raises(rbdo.InputError, match=message):
        load(f"supports = [{{ {entry} }}]")
