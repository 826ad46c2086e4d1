"""Service loads."""
