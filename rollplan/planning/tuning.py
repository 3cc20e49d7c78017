"""How the default method spends its effort. Each figure changes its speed, never what it proves.

Sizes count variables. Work is a count of effort, roughly in milliseconds, that is the same on
every run.
"""

from dataclasses import dataclass
from typing import NamedTuple


class Schedule(NamedTuple):
    """How the ascent's smoothing falls, in typical unit costs. It falls while a sale's duals move
    by less than a `calm` share of it in a step, and else rises more slowly."""

    first: float
    last: float
    halving: int  # the fewest steps in which it halves
    calm: float


class Starts(NamedTuple):
    """How often the local search starts from each kind of design."""

    last: float
    elite: float
    fractional: float
    incumbent: float


@dataclass(frozen=True)
class Tuning:
    # Sizes that choose a path
    instant_size: int = 400  # of a model that one MIP solves sooner than a search gets going
    simplex_size: int = 6000  # of all subproblems, up to which one LP prices them (for one future)
    simplex_steps: int = 1  # and subperiods in all, up to which it does at any size
    lifted_size: int = 1000  # of a subproblem; below it, branching is cheaper than lifting
    whole_period_size: int = 6000  # of a subproblem whose MIP is worth solving for a cut
    design_cut_size: int = 2500  # and the same for exactly one design
    branched_cut_size: int = 1200  # of such a MIP; in a larger one, little but the root pays
    restarted_size: int = 300  # of a master whose every branching is faster on a new, lean LP
    all_lanes_size: int = 24_000  # of a model whose flows come from one LP with every lane
    window_size: int = 5000  # of one LP of flows; the simplex method slows faster than it grows
    reworked_size: int = 3000  # of a period whose choices a MIP may rework
    polished_size: int = 6000  # of a model in which every good design gets better orders
    exact_design_size: int = 150_000  # of a model in which a MIP settles a design

    # Pricing
    cut_batch: int = 50_000  # variables × cuts worked out in one go, so as to stay in the cache
    remembered: int = 30  # duals of each node, kept for new stock prices and the next epoch
    rough: Schedule = Schedule(0.016, 0.001, 10, 0.8)
    close: Schedule = Schedule(0.016, 0.0005, 16, 0.3)
    nearby: Schedule = Schedule(0.004, 0.0004, 5, 1.2)  # for branching's fractional designs
    # A shortage is first penalised at what serving plausibly costs, since duals settle slowly
    # under a prohibitive cost. The penalty grows where a promising design falls short.
    penalty_growth: float = 8.0
    highest_penalty: float = 5e3  # times the first

    cash_pricing_every: int = 4  # of the master's pricings, where rules force stock

    # Integer cuts
    cut_worthy_loss: float = 0.008  # of NPV: what whole choices cost a node that gets such cuts
    cut_nodes: int = 300  # for the MIP behind one
    root_cut_nodes: int = 1  # and for a large one
    infeasible_depth: float = 10.0  # of a feasibility cut with no volume, in the node's margins

    # Master
    cuts_at_hand: int = 600  # of each node
    full_search: int = 20  # how rarely the others are looked at
    cuts_kept: int = 4  # of each node, when the LP is thinned out
    most_cuts: int = 20  # and before it is
    leeway: float = 0.003  # of the objective: how far a fractional solution may break other cuts
    nodes_by_ascent: int = 2  # branched between two pricings
    nodes_by_simplex: int = 24
    most_root_rounds: int = 300
    root_tolerance: float = 0.003  # below this share, branching gains more than root cuts
    repriced_in: int = 3  # the root round by which the design is settled enough to price stock

    # Local search
    cuts_used: int = 48  # of each node: those that are tightest at the design being varied
    warnings: int = 64  # and those that have lately spoken against a variant
    most_children: int = 250  # in a generation; more no longer share the cost of a NumPy call
    parents: int = 12
    idle_generations: int = 3  # few, since the cuts mislead a long evolution
    elite: int = 12  # priced designs kept as starting points
    small_starts: Starts = Starts(0.2, 0.1, 0.08, 0.62)
    # A large model has time for few proposals, and branching is the quickest guide to good ones.
    large_starts: Starts = Starts(0.25, 0.05, 0.35, 0.35)
    stalled_starts: Starts = Starts(0.25, 0.35, 0.2, 0.2)
    restless_from: int = 10  # proposals with no gain, after which those apply
    most_caution: float = 1.4  # times the recent overstatement for each unit of distance
    hopeless: float = 0.02  # how far below the incumbent, as a share, a design is dropped
    least_gain: float = 2e-5  # a smaller share is within the noise of the cuts
    most_pricings: int = 6  # for one proposal, as it is refined or postponed

    # Recovery of flows
    shortfall_penalty: float = 200.0  # times the most that any other variable gains or costs
    lanes_kept: int = 3  # into each customer and each warehouse, in a large model
    nearly_as_good: float = 0.05  # of a unit's typical cost: how much worse such a lane may be
    order_nodes: int = 80  # for one subperiod's orders; most are settled in 30
    polish_nodes: int = 30  # for a MIP that improves sources
    rescue_nodes: int = 500  # and for one that must find some
    reworked_loss: float = 0.03  # of a period's profit, lost to rounding: a MIP takes over
    lumpy_share: float = 0.1  # of the gap: the rounding loss that earns a last polish
    polish_share: float = 0.6  # of the rounding loss: what a polish typically wins back
    first_nodes: int = 30  # for the MIP that settles a design; each further try gets tenfold
    most_tries: int = 7
    cash_first: float = 10.0  # the extra weight on profit before a period that is short of money

    # Rounds
    is_sparing: bool = False  # the second core has other work, so a stalled local search gets less
    round_growth: float = 1.2
    longest_round: float = 300.0  # work
    lead: float = 0.02  # work for each variable that branching may be ahead: a first plan's worth
    # A small model's first plan is a run's yardstick, and the best one costs little more. So it
    # aims at this share of the gap, for this much work.
    closer: float = 0.1
    closer_work: float = 1500.0
    head_start: float = 100.0  # work of branching alone, which as a rule settles a small replan
    polish_rounds: int = 2  # that pass while a plan is polished
    finishing: float = 2.3  # the time kept to finish a last design, in that of one recovery
    first_proposals: int = 4  # before the first plan, whose flows cost as much as many proposals
    warm_proposals: int = 2  # and before a large replan's
    first_cut_error: float = 0.005  # the share of a node's margin that cuts typically overstate
    clear_gain: float = 0.004  # of NPV: an estimate that is so much better is checked at once
    check_spacing: int = 4  # times the work of a check, until the next, while estimates hold
    patience: int = 15  # proposals with no gain, after which any better estimate is checked
    sample_patience: int = 2  # and after which a search with no proof ends
    repairs: int = 3  # of an unaffordable design, in a row
    stock_error: float = 0.003  # the share of NPV overstated at which stock is priced anew
    most_repricings: int = 4
    settled_a_round: int = 10  # designs set aside, so that branching does not wait long for them
