"""What the pieces of a run cost, in CPU seconds and bytes. `docs/estimates.md` says how they were measured."""
