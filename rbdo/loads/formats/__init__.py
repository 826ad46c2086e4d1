"""One module for each kind of load file. Each gives a `Source`."""
