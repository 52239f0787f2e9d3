"""From fitted models and a total to premiums, and to the tariff that quotes them."""
