"""The constants of the search over a tree. Each changes how fast it is, never what it proves."""

LINKED_TREE_SIZE = 15_000  # variables in all nodes, up to which one LP prices stock

# Master
WIDEST_SPREAD = 1e9  # between the largest sum and the money unit, up to which a bound is trusted
TREE_NODES = 24  # between two pricings
MOST_ROOT_ROUNDS, ROOT_TOLERANCE = 100, 0.003  # past these, branching gains more than root cuts
ROOT_SHARE = 0.3  # of the time limit, after which a plan matters more than the root's bound
REPRICED_IN = 3  # the root round by which the design is settled enough to price stock anew

# Local search
IDLE_GENERATIONS = 3  # with no gain, after which a subtree is left as it is
LEAST_GAIN = 2e-5  # a smaller share is within the noise of the cuts
MOST_PRICINGS = 4  # for one proposal, as it is refined or postponed
MOST_CAUTION = 1.4  # times the recent overstatement for each change
STARTS = {"incumbent": 0.4, "first move": 0.4, "fractional": 0.2}  # how often each is varied
FIRST_MOVES = 12  # the most promising other ones, of which one is followed up
# The weight of the mean beside what the firm maximises, so that a future which is not among the
# worst still gets a good plan under the highest risk aversion.
UNWEIGHED = 1e-7

# Flows
WHOLE_TREE_SIZE = 25_000  # variables in all nodes, up to which one LP finds a design's flows
SOLVED_EXACTLY = 150_000  # and up to which a MIP with the ledgers settles a design
FIRST_NODES, MOST_TRIES = 30, 5  # for that MIP; each further try gets ten times the nodes

# Rounds
CLEAR_GAIN = 0.004  # the share by which an estimate must be better to be worth a large tree's flows
PATIENCE = 2  # proposals with no gain, after which any better estimate is, and the proof begins
FIRST_CUT_ERROR = 0.005  # the share of a node's margin that cuts typically overstate
STOCK_ERROR, MOST_REPRICINGS = 0.002, 4  # the share of NPV overstated at which stock is repriced
