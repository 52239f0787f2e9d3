"""A tariff beside new experience: actual against expected, and what to do about it."""
