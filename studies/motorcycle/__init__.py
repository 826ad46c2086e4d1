"""A motorcycle's fork tubes under the loads of measuring wheels, after Ballo, Comolli, Gobbi and Mastinu (2020)."""
