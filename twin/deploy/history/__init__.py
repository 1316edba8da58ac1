"""The history of live treatments. Dose belongs to a person, so it is kept apart from every run and record."""
