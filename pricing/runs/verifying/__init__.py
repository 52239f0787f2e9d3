"""Computing a stored run again, and comparing the figures."""
