"""The drive-unit housing of an eBike."""
