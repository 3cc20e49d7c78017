# A bicycle maker starts with one plant's worth of money. Every figure is assumed.
format: 1
name: starter
currency: EUR
periods: 5            # years
subperiods: 4         # quarters
interest_rate: 0.08
tax_rate: 0.25
dividend_share: 0.3
investment: [3000000] # seed money in year 1, and nothing later
budget_rule: cash
