"""Worked problems, one folder each."""
