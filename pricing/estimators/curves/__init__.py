"""The claim amount at every level: quantile, expectile and generalised gamma curves."""
