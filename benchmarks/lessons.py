"""What the game's policies earn in some worlds, for the teacher's guide.

python benchmarks/lessons.py EXAMPLE:SEED[,SEED...] ...
"""

import sys

import rollplan
from rollplan.simulation.firm.policies import POLICIES
from rollplan.simulation.league import league_table, rival_runs

for world in sys.argv[1:]:
    name, _, seeds = world.partition(":")
    for seed in map(int, (seeds or "0").split(",")):
        runs = rival_runs(rollplan.load_example(name), seed, POLICIES)
        npv = league_table([], runs).set_index("policy")["realised_npv"]
        print(name, seed, *(f"{policy} {x:,.0f}" for policy, x in npv.items()), sep="  ")
