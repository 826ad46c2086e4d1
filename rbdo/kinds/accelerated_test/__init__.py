"""The study of an accelerated test: field records and test tracks in, a schedule out."""
