# A bicycle maker must choose a site before it knows whether a tariff comes. Every figure is assumed.
format: 1
name: before-the-tariff
currency: EUR
periods: 2027-2032
interest_rate: 0.08
tax_rate: 0.25
dividend_share: 0.4
investment: [7000000]
