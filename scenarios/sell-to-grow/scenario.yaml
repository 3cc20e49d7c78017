# A brewer owns a depot that is worth more than its next brewery. Every figure is assumed.
format: 1
name: sell-to-grow
currency: GBP
periods: 6
interest_rate: 0.06
tax_rate: 0.25
dividend_share: 0.2
investment: [300000]
