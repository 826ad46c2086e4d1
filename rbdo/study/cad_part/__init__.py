"""The section `[part]`: a solid from a STEP file, with its faces, supports, loads and offsets."""
