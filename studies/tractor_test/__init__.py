"""An accelerated test of a tractor, after Mattetti (2012), on simulated signals."""
