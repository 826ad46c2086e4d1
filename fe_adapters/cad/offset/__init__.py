"""Move faces of a solid, as the "offset face" of a CAD program does. Its faces, edges and corners stay the same ones."""
