format: 1
name: workshop
currency: EUR
periods: 2
subperiods: 2
interest_rate: 0.25
tax_rate: 0.2
investment: [40]
uncertainty:
  demand_noise: 0.1
