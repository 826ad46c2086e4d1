"""Failure probabilities, each with an interval."""
