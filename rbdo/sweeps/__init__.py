"""Parameter studies: many variants of one study, in one table."""
