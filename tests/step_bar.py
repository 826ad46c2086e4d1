"""The study of a small `[part]`: a square bar along x, clamped at x = 0 and loaded at its tip."""

from netgen import occ

STUDY = """
format_version = 1
name = "bar"
loads = { files = "loads.csv", repeats = 1e5, scatter = 0.1 }
material = { modulus = "200 GPa", poisson = 0.3, density = "8 g/cm^3", yield_strength = "700 MPa" }
fatigue = { knee_stress = "250 MPa", knee_cycles = 1e6, slope = 5, allowable_damage = 1, limit_ratio = 1.6 }
mesh = { size = "6 mm", clearance = "6 mm" }

[part]
file = "bar.step"
supports = [{ faces = "root" }]
faces = { root = [[0, 3, 3]], tip = [[40, 3, 3]], top = [[20, 3, 6]] }
loads.push = { type = "force", faces = "tip", direction = [0, 0, -1] }
"""


def write_bar(path, width=6):
    occ.Box((0, 0, 0), (40, width, 6)).WriteStep(str(path))


def write_study(folder):
    write_bar(folder / "bar.step")
    (folder / "loads.csv").write_text("push [N]\n150\n-200\n")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"
