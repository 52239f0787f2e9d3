"""How the methods do on policies that the models had not seen."""
