"""The eBike housing, by the route of the paper behind rbdo."""
