"""What a user starts from with a STEP file: a study to complete, and the page on which to do so."""
