"""The bundled housing with only its two walls free. Quick runs with these keys share their FE runs."""

SMALL_HOUSING = {
    "design.rib": 6,
    "design.lug": 7,
    "design.boss": 7,
    "design.fillet_radius": 2.5,
    "system.chain_line": 52,
    # A tolerance would take one more solve for each verified design.
    "tolerance.std": "0 mm",
    "optimizer.population": 8,
    "optimizer.generations": 2,
}
SMALL_HOUSING_WORDS = [f"{key}={value}" for key, value in SMALL_HOUSING.items()]
