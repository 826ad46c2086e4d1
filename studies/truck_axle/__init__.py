"""The front axle of a truck on random roads, after Prochowski."""
