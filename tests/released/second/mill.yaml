format: 1
name: mill
currency: EUR
periods: ['2027', '2028', '2029', '2030']
subperiods: [H1, H2]
interest_rate: 0.1
tax_rate: 0.2
investment: [60]
credit_limit: 50
credit_rate: 0.1

products:
- {product: Flour, kind: finished, price: 10}

facilities:
- {facility: Old mill, kind: plant, capacity: 2, operating_cost: 30, existing: true, closing_cost: -20}
- {facility: New mill, kind: plant, capacity: 10, opening_cost: 100, lead_time: 1}
- {facility: Barn, kind: private_warehouse, capacity: 30, existing: true}

options:
- {facility: New mill, option: silo, capacity: 6, cost: 70}

production:
- {plant: Old mill, cost: 2}
- {plant: New mill, cost: 1}

storage:
- {warehouse: Barn, cost: 0.2}

demand:
- {customer: Town, product: Flour, subperiod: H1, quantity: 8, growth: 0.2}
- {customer: Town, product: Flour, subperiod: H2, quantity: 16, growth: 0.2}

lanes:
- {origin: Old mill, destination: Town, cost: 0.5}
- {origin: New mill, destination: Barn, cost: 0.5}
- {origin: Barn, destination: Town, cost: 0.5}

events:
- {event: demand, period: '2028', factor: 0.5, future: slump}

futures:
- {future: steady, probability: 0.6}
- {future: slump}
