"""Move faces of a solid, as "offset face" does in a CAD program. It keeps all its faces, edges and corners."""
