format: 1
name: workshop
currency: EUR
periods: 2
subperiods: 2
interest_rate: 0.25
tax_rate: 0.2
investment: [40]
uncertainty:
  demand_noise: 0.1

products:
- {product: chair, kind: finished, price: 20}
- {product: wood, kind: raw}
- {product: desk, kind: finished, volume: 2, price: 31}
- {product: steel, kind: raw}

bom:
- {product: chair, material: wood, quantity: 1}
- {product: desk, material: steel, quantity: 2}

suppliers:
- {supplier: Mill, lat: 47, lon: 7.5}

supply:
- {supplier: Mill, material: wood, price: 2, capacity: 99}
- {supplier: Mill, material: steel, price: 3, capacity: 40, min_order: 4}

facilities:
- {facility: Zürich works, kind: plant, capacity: 10, existing: true, lat: 48, lon: 9}
- {facility: Depot, kind: private_warehouse, capacity: 15, existing: true, lat: 49, lon: 11}
- {facility: Hired, kind: public_warehouse, capacity: 9, operating_cost: 7, lat: 49.5, lon: 13}

options:
- {facility: Zürich works, option: wing, capacity: 10, cost: 100, operating_cost: 5, lifetime: 4}

production:
- {plant: Zürich works, product: chair, cost: 1}
- {plant: Zürich works, product: desk, time: 1.5, cost: 2.5}

storage:
- {warehouse: Depot, cost: 2}
- {warehouse: Hired, product: desk, cost: 1.25}

customers:
- {customer: Town, lat: 50, lon: 14}

demand:
- {customer: Town, product: chair, period: 1, quantity: 10, shortage_cost: 3}
- {customer: Town, product: chair, period: 2, quantity: 20, shortage_cost: 3}
- {customer: Town, product: desk, quantity: 3}

lanes:
- {origin: Mill, destination: Zürich works, cost: 0}
- {origin: Zürich works, destination: Depot, cost: 0}
- {origin: Depot, destination: Town, cost: 1}
- {origin: Zürich works, destination: Hired, cost: 0.5, deliveries: 3}
- {origin: Hired, destination: Town, product: desk, cost: 0.25}

actuals:
- {customer: Town, product: chair, period: 1, subperiod: 1, quantity: 4, price: 18}
