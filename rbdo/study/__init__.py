"""Study files: parsed, checked and converted to internal units."""
