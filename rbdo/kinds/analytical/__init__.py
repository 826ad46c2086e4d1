"""Studies whose model gives its limit states by formulas, with no FE run."""
