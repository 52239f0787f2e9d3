"""The committee paper: one method of a run, from the decision down to the coefficients."""
