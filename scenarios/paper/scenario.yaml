# The setting of Badri and Afghahi, under their budget rule. They give no data: ours is assumed.
format: 1
name: paper
periods: 5
subperiods: 4
interest_rate: 0.1
tax_rate: 0.25
dividend_share: 0.4   # the paper's stakeholders' share
investment: [1300000, 200000]
budget_rule: paper
