# A sauce maker whose supermarket trade grows faster than it can pay for. Every figure is assumed.
format: 1
name: growing-broke
currency: GBP
periods: 2027-2031
interest_rate: 0.08
tax_rate: 0.25
dividend_share: 0.2
depreciation: yes
receivable_days: 90
payable_days: 30
opening_cash: 350000
opening_receivables: 785000
opening_payables: 148000
