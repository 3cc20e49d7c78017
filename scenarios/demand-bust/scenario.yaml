# The starter's firm, with more money and a market that collapses. Every figure is assumed.
format: 1
extends: ../starter
replace: [actuals]    # the starter's actuals are dropped; events.csv takes their place
investment: [4500000]
uncertainty:
  demand_noise: 0.1
  demand_shock: 0.08
