"""Matake's largest shear amplitude by code_aster's CALC_FATIGUE. It runs in code_aster's Python, for `matake.py`.

    python aster_matake.py STRESS.npy RESULT.npz

`stress[cycle, step, 6]` goes to the eight integration points of one hexahedron after another.
"""

import sys
import time
from pathlib import Path

import numpy as np
from code_aster import CA
from code_aster import Commands as aster

GAUSS_POINTS = 8
# From xx, yy, zz, xy, yz, zx to xx, yy, zz, xy, xz, yz.
ORDER = [0, 1, 2, 3, 5, 4]


def row_of_cubes(count):
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    nodes = [f"N{4 * z + corner + 1} {x} {y} {z}" for z in range(count + 1) for corner, (x, y) in enumerate(square)]
    cells = [f"M{z + 1} " + " ".join(f"N{4 * z + corner + 1}" for corner in range(8)) for z in range(count)]
    Path("row.mail").write_text("\n".join(["COOR_3D", *nodes, "FINSF", "HEXA8", *cells, "FINSF", "FIN", ""]))
    mesh = CA.Mesh()
    mesh.readAsterFile("row.mail")
    mesh.setGroupOfCells("ROW", list(range(count)))
    return mesh


def largest_shear(stress):
    """The amplitudes `[cycle]`, and the seconds that CALC_FATIGUE took."""
    mesh = row_of_cubes(len(stress) // GAUSS_POINTS)
    model = aster.AFFE_MODELE(MAILLAGE=mesh, AFFE={"TOUT": "OUI", "PHENOMENE": "MECANIQUE", "MODELISATION": "3D"})
    curve = aster.DEFI_FONCTION(
        NOM_PARA="SIGM", VALE=(1, 1e12, 1e4, 1), INTERPOL="LOG", PROL_GAUCHE="LINEAIRE", PROL_DROITE="LINEAIRE"
    )
    steel = aster.DEFI_MATERIAU(
        ELAS={"E": 2e5, "NU": 0.3},
        FATIGUE={"WOHLER": curve},
        CISA_PLAN_CRIT={"CRITERE": "MATAKE_MODI_AC", "MATAKE_A": 0.25, "MATAKE_B": 200, "COEF_FLEX_TORS": 1.6},
    )
    material = aster.AFFE_MATERIAU(MAILLAGE=mesh, AFFE={"TOUT": "OUI", "MATER": steel})

    def field(kind, prefix):
        names = [prefix + axes for axes in ("XX", "YY", "ZZ", "XY", "XZ", "YZ")]
        zeros = {"TOUT": "OUI", "NOM_CMP": names, "VALE": [0.0] * 6}
        return aster.CREA_CHAMP(OPERATION="AFFE", TYPE_CHAM=f"ELGA_{kind}_R", MODELE=model, AFFE=zeros)

    history, empty, strain = CA.NonLinearResult(), field("SIEF", "SI"), field("EPSI", "EP")
    history.allocate(stress.shape[1])
    for step in range(stress.shape[1]):
        values = empty.copy()
        values.setValues(stress[:, step, ORDER].ravel().tolist())
        history.setField(values, "SIEF_ELGA", step + 1)
        history.setField(strain, "EPSI_ELGA", step + 1)
        history.setTime(float(step), step + 1)
        history.setModel(model, step + 1)
        history.setMaterialField(material, step + 1)

    start = time.perf_counter()
    found = aster.CALC_FATIGUE(
        TYPE_CALCUL="FATIGUE_MULTI",
        OPTION="DOMA_ELGA",
        TYPE_CHARGE="PERIODIQUE",
        CRITERE="MATAKE_MODI_AC",
        METHODE="CERCLE_EXACT",
        MAILLAGE=mesh,
        GROUP_MA="ROW",
        RESULTAT=history,
        CHAM_MATER=material,
    )
    seconds, names = time.perf_counter() - start, found.getComponents()
    values = np.reshape(found.getValues(), (len(stress), -1))
    return values[:, [names.index("DTAUM1"), names.index("DTAUM2")]].max(axis=1), seconds


if __name__ == "__main__":
    source, target = sys.argv[1:]
    del sys.argv[1:]
    CA.init("--memory", "4096")
    amplitudes, seconds = largest_shear(np.load(source))
    np.savez(target, amplitudes=amplitudes, seconds=seconds)
    CA.close()
