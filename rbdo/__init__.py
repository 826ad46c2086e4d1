"""The lightest part that survives scattered service loads."""
