"""FE runs of a study: what each depends on, how it is solved, and where it is kept."""
