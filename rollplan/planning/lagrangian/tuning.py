"""The default method's constants. Each changes how fast it is, never what it proves."""

# Pricing
SMOOTH_FROM = 1800  # variables in a period; a smaller LP is solved sooner than prices settle
LIFTED_FROM = 1000  # variables in a period; below that, branching is cheaper than tighter cuts
SLIVER = 1e-3  # how far a closed site is left open, so that the duals say what it is worth
SHARED_WITH = 1  # periods on either side that get a cut from the same duals; more cost too much
CUT_BATCH = 50_000  # variables × cuts worked out in one go; more would not stay in the cache
LINKED_SIZE = 6000  # variables in all periods, up to which one LP prices stock sooner than steps
CLOSE_KEPT = 2  # designs whose close pricings are kept, for working out their flows
REMEMBERED = 30  # duals of each period, kept for new stock prices and the next epoch
# The ascent's softness, in typical unit costs, falls while a sale's prices move by less than a
# `calm` share of it in a step, and else rises at a part of the pace. For each accuracy: the first
# and last softness, the fewest steps in which it halves, and that share, which grows to end it.
ROUGH, CLOSE = (0.016, 0.001, 10, 0.8), (0.016, 0.0005, 16, 0.3)
NEARBY = (0.004, 0.0004, 5, 1.2)  # for the tree, whose fractional designs lie close together
COLD_SOFTNESS = 0.4  # in typical margins
CALM_GROWTH, STEEPEST_RISE, MOST_STEPS = 1.007, 0.3, 1500
MOST_MOMENTUM = 0.98
# The share of a full step that each price takes. Several answer the same flow, and would overshoot.
PACES = (
    {"demand": 1.0, "volume": 0.2, "room": 0.3}
    | dict.fromkeys(("plant", "idle", "made", "known"), 0.75)
    | dict.fromkeys(("supply", "throughput", "passed", "lane"), 0.35)
    | dict.fromkeys(("premium", "stock"), 0.35)
)
DEEPEST_PRICE = 2.0  # times the best sale: the most that being rid of a forced unit may be worth
MOST_HOPS = 4  # transfers in a row that the ascent follows; the final prices allow any number
WIDEST_MARGIN = 50  # typical unit costs; where a sale earns more, its cost hardly matters
# A shortage is first fined what serving plausibly costs, since prices settle slowly under a penal
# one. The fine grows where a promising design falls short, to at most this many times as much.
FINE_GROWTH, HIGHEST_FINE = 8.0, 5e3

# Integer cuts
CUT_WORTHY_LOSS = 0.008  # the share of NPV lost to a period's minimum orders that earns it cuts
CUT_NODES = 30  # for the MIP behind one, and more if it is small; most of its bound is the root's
# Variables up to which a whole period's MIP is worth solving: for any warehouses, and for these.
WHOLE_PERIOD_SIZE, DESIGN_CUT_SIZE = 6000, 1200

# Master
CUTS_AT_HAND, FULL_SEARCH = 600, 20  # of each period, and how rarely the others are looked at
CUTS_KEPT, MOST_CUTS = 4, 20  # of each period: when the LP is thinned out, and before it is
LEEWAY = 0.003  # of the objective: how far a fractional solution may break cuts left out of the LP
RESTARTED_FROM = 300  # variables, from which each branching is faster on a new, lean LP
TREE_NODES, EXACT_NODES = 2, 24  # between two pricings: by the ascent, and by LPs
MOST_ROOT_ROUNDS, ROOT_TOLERANCE = 300, 0.003  # past these, branching gains more than root cuts
REPRICED_IN = 3  # the root round by which the design is settled enough to price stock anew

# Local search
CUTS_USED = 48  # of each period: those that are tightest at the design being varied
WARNINGS = 64  # and those that have lately spoken against a variant
MOST_CHILDREN = 250  # in a generation; more no longer share the cost of a NumPy call
PARENTS, IDLE_GENERATIONS = 12, 3  # few, since the cuts mislead a long evolution
ELITE = 12  # priced designs kept as starting points
# How often a proposal starts from each kind of design.
STARTS = {"last": 0.2, "elite": 0.1, "fractional": 0.08, "incumbent": 0.62}
# A large model has time for few proposals, and its tree is the quickest guide to good ones.
LARGE_STARTS = {"last": 0.25, "elite": 0.05, "fractional": 0.35, "incumbent": 0.35}
RESTLESS_FROM = 10  # proposals with no gain, after which it is instead:
STALLED_STARTS = {"last": 0.25, "elite": 0.35, "fractional": 0.2, "incumbent": 0.2}
MOST_CAUTION = 1.4  # times the recent overstatement for each unit of distance
HOPELESS = 0.02  # how far below the incumbent, as a share, a design is not followed up
LEAST_GAIN = 2e-5  # a smaller share is within the noise of the cuts
MOST_PRICINGS = 6  # for one proposal, as it is refined or postponed

# Recovery of flows
ALL_LANES_SIZE = 24_000  # variables in the whole model, up to which one LP has every lane
WINDOW_SIZE = 5000  # variables in one LP; the simplex method slows down faster than a model grows
SHORTFALL_FINE = 200.0  # times the most that any other variable gains or costs
LANES_KEPT = 3  # into each customer and each warehouse, in a large model
NEARLY_AS_GOOD = 0.05  # of a unit's typical cost: how much worse such a lane may be
ORDER_NODES = 80  # for one subperiod's orders; most are settled in 30
POLISH_NODES, RESCUE_NODES = 30, 200  # for a MIP that improves sources, and one that must find some
REWORKED_LOSS = 0.03  # the share of a period's profit lost to rounding at which a MIP takes over
REWORKED_SIZE = 3000  # and the variables up to which it does
ALWAYS_POLISHED = 6000  # variables, up to which every good design gets a search for better orders
LUMPY_SHARE = 0.1  # of the gap: the rounding loss from which the last seconds go to that search
POLISH_SHARE = 0.6  # of the rounding loss: what that search typically wins back
SOLVED_EXACTLY = 150_000  # variables in the whole model, up to which a MIP settles a design
FIRST_NODES, MOST_TRIES = 30, 7  # for that MIP; each further try gets ten times the nodes
CASH_FIRST = 10.0  # the extra weight on profit before a period whose budget falls short

# Rounds
ROUND_GROWTH, LONGEST_ROUND = 1.2, 300.0  # in work, which is roughly milliseconds
LEAD = 0.02  # work for each variable that the tree may be ahead: about a first plan's worth
# A small model's first plan is a run's yardstick, and the best one costs little more. So it aims at
# this share of the gap, for this much work.
CLOSER, CLOSER_WORK = 0.1, 1500.0
HEAD_START = 100.0  # work of the tree alone, which as a rule settles a small model's replan
POLISH_ROUNDS = 2  # that pass while a plan is polished
FINISHING = 2.3  # the time kept to recover and polish a last design, in that of one recovery
FIRST_PROPOSALS = 4  # before the first plan, whose flows cost as much as many proposals
WARM_PROPOSALS = 2  # and before a large replan's, unless the last design would close the gap
FIRST_CUT_ERROR = 0.005  # the share of a period's margin that cuts typically overstate
CLEAR_GAIN = 0.004  # the share of NPV by which an estimate must be better to be checked at once
CHECK_SPACING = 4  # times the work of a check, until the next, while estimates prove true
PATIENCE = 15  # proposals with no gain, after which any better estimate is checked
REPAIRS = 3  # of an unaffordable design, in a row
STOCK_ERROR, MOST_REPRICINGS = 0.003, 4  # the share of NPV overstated at which stock is repriced
SETTLED_A_ROUND = 10  # designs set aside, so that the tree does not wait long for them
