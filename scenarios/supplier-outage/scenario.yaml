# The starter's firm loses its main battery supplier for half a year. Every figure is assumed.
format: 1
extends: ../starter
replace: [actuals]    # the starter's actuals are dropped; events.csv takes their place
