# A heat pump maker awaits a vote on subsidies. Every figure is assumed.
format: 1
name: wait-or-build
currency: EUR
periods: 2027-2032
interest_rate: 0.08
tax_rate: 0.25
dividend_share: 0.3
investment: [6500000]
