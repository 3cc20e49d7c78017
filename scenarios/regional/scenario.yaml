# Heating and cooling equipment in Spain and Portugal.
# Cities, coordinates and populations: GeoNames (geonames.org, CC BY 4.0). All else is assumed.
format: 1
name: regional
currency: EUR
periods: 6
subperiods: 4
interest_rate: 0.08
tax_rate: 0.25
dividend_share: 0.3
investment: [10000000]
budget_rule: cash
credit_limit: 6000000
credit_rate: 0.07
cash_reserve: 1000000
uncertainty:
  demand_noise: 0.1
  demand_shock: 0.08
  material_price_shock: 0.05
  supplier_outage_rate: 0.1
  delay_chance: 0.2
