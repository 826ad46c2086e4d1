"""The crank of the case `hidden-corner` as a `[part]`. Its Python model takes the pedal's lever as two more columns."""

STUDY = """\
format_version = 1
name = "crank"
[part]
file = "crank.step"
supports = [{ faces = "spindle" }]
[part.faces]
spindle = [[0, 7, 12]]
pedal = [[170, 7, 7.1]]
[part.loads]
radial = { type = "force", faces = "pedal", direction = [1, 0, 0], through = [170, 67, 0] }
tangential = { type = "force", faces = "pedal", direction = [0, 0, 1], through = [170, 67, 0] }
[loads]
files = ["s01.csv", "s02.csv"]
repeats = [3000, 20000]
scatter = 0.15
[fatigue]
material = "6082-T6"
"""


def both_studies(folder):
    """Write the study of the STEP file, and that of the Python model with the same material and its own mesh sizes."""
    (folder / "step.toml").write_text(STUDY)
    python = 'format_version = 1\nname = "crank"\nmodel = "crank:Crank"\n' + STUDY[STUDY.index("[loads]") :]
    (folder / "python.toml").write_text(python + '[mesh]\nsize = "10 mm"\nclearance = "4 mm"\n')
    return folder / "step.toml", folder / "python.toml"
