"""The specs that the demo writes and runs."""

DEMO_SPEC = """\
# SIMULATED DATA: no real policy or claim is in it. Copy this spec for your own portfolio.
# The file's column true_pure_premium is the truth that the run's pure premiums estimate.
name = "demo-simulated"

[data]
policies = "simulated-policies.csv"
key = "policy"
exposure = "exposure"
amount = "claim_amount"

[model]
factors = ["driver_age", "vehicle", "region"]
"""

BOOK_SPEC = """\
# SIMULATED DATA: no real policy or claim is in it. A yearly repricing, up to the selling price.
name = "demo-renewal"

[data]
policies = "simulated-book.csv"
key = "policy"
exposure = "exposure"
amount = "claim_amount"
count = "claims"
current_premium = "current_premium"
currency = "EUR"

[model]
factors = ["age", "penalty_points", "sex", "vehicle", "postcode"]
smooth = ["age", "penalty_points"]
places = { postcode = ["longitude", "latitude"] }
credibility = true
frequency = "poisson"

[total]
method = "exact"

[pricing]
methods = ["evpp"]

[compare]
folds = 3

[table]
source = "evpp"
unrated = ["sex"]
increasing = ["penalty_points"]

[commercial]
fee = 15
commission = 0.10
expenses = 0.05
profit = 0.03
minimum = 150
max_rise = 0.20
max_fall = 0.15
"""

REVIEW_SPEC = """\
# SIMULATED DATA: no real policy or claim is in it. A rate review over five years, in which claims
# grew dearer by 7% a year, and the newest are not all paid yet.
name = "demo-review"

[data]
policies = "simulated-years.csv"
claims = "simulated-payments.csv"
key = "policy"
period = "year"
exposure = "exposure"
amount = "paid"
claim_key = "claim"
claim_date = "loss_date"
booked = "paid_on"
as_of = 2025-12-31
development = "chain-ladder"
current_premium = "current_premium"

[model]
factors = ["driver_age", "vehicle", "channel"]
frequency = "poisson"

[total]
method = "forecast"
effective = 2026-04-01
annual_trend = 0.04
cost_of_capital = 0.10

[pricing]
methods = ["evpp"]

[compare]
folds = 3

[table]
source = "evpp"

[commercial]
claims_handling = 0.06
fee = 15
commission = 0.10
expenses = 0.05
profit = 0.03
"""

COVERS_SPEC = """\
# SIMULATED DATA: no real policy or claim is in it. Three covers, sold at one price.
name = "demo-covers"

[data]
policies = "simulated-cover-policies.csv"
claims = "simulated-cover-claims.csv"
key = "policy"
amount = "paid"
current_premium = "current_premium"

[model]
factors = ["driver_age", "vehicle", "region"]
frequency = "poisson"

[total]
method = "exact"

[pricing]
methods = ["evpp"]

[compare]
folds = 2

[table]
source = "evpp"

[commercial]
fee = 20
commission = 0.15
expenses = 0.08

[covers.liability]
data = { claims_where = { cover = "liability" } }

[covers.damage]
held = "has_damage"
data = { claims_where = { cover = "damage" } }

[covers.glass]
held = "has_glass"
data = { claims_where = { cover = "glass" } }
"""
