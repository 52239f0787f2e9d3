"""The models of how large claims are: their mean, their curves and their tails."""
