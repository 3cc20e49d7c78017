# A jam maker with a depot half built, and the books of its first two years. Every figure is assumed.
format: 1
name: a-year-later
currency: GBP
periods: 2027-2031
subperiods: halves
quantities_per: period
interest_rate: 0.08
tax_rate: 0.25
dividend_share: 0.2
opening_cash: 620000
opening_debt: 100000
credit_limit: 250000
credit_rate: 0.09
