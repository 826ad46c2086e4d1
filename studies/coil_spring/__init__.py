"""The lightest coil spring of a car, after Chin (2022), on simulated roads or measured signals."""
