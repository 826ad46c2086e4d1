"""A part from a STEP file: a bicycle crank under measured pedal forces."""
