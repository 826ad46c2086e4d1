"""What a run leaves behind: its result, and the files of the best design."""
