# A paper mill reviews its depots. There are no prices. Every figure is assumed.
format: 1
name: depot-review
currency: EUR
periods: 4
subperiods: 2
interest_rate: 0.07
budget_rule: none
must_serve: yes
cost_inflation: 0.03
