demand:
- customer: Town
  period: 1
  product: mug
  quantity: 10
- customer: Town
  period: 2
  product: mug
  quantity: 20
- customer: Town
  period: 3
  product: mug
  quantity: 20
facilities:
- capacity: 10
  facility: Works
  kind: plant
  opening_cost: 50
- capacity: 1
  facility: Hall
  kind: plant
  opening_cost: 45
investment:
- 50
lanes:
- cost: 0
  destination: Town
  origin: Works
- cost: 0
  destination: Town
  origin: Hall
name: shop
options:
- capacity: 10
  cost: 60
  facility: Works
  option: Line
periods: 3
production:
- cost: 2
  plant: Works
- cost: 2
  plant: Hall
products:
- kind: finished
  price: 10
  product: mug
