"""The tuned settings of the Lagrangian bound. They decide how high it gets, and never whether it is true.

Work is in units of roughly a second. "Minutes" of cost are minutes of one typical train's delay.
"""

from attrs import frozen


@frozen
class LagrangianParams:
    """A step is the change in a tick's price, in minutes per minute, for each job too many on it."""

    band_minutes: int = 90
    """How far above its lower bound a train is followed. An iteration's time grows in proportion."""
    reach_minutes: int = 90
    """How far from its operation a hold is priced, since some last for ever."""
    most_operations: int = 10_000
    """Beyond this, building the network in Python holds up the other workers for over half a second."""
    most_nodes: int = 1_000_000
    """And rows. Beyond this, iterations are too few for the prices to settle."""
    root_iterations: int = 300
    """For the first branch, whose prices start from nothing."""
    branch_iterations: int = 40
    """For the others, which start from their parent's. More branches gain more than exacter prices do."""
    first_step: float = 0.4
    """At the start of each branch. It lets the prices near a new closure build up in a few iterations."""
    last_step: float = 0.05
    """At its end, so that the prices settle. Steps by the gap to the best cost stall on equal paths."""
    smoothing: float = 0.1
    """The newest subgradient's weight in the direction. The mean of the others damps its zigzag."""
    usage_smoothing: float = 0.03
    """The newest start's weight in a possession's mix of starts, which remembers about a branch."""
    least_spread: float = 0.1
    """In starts. It is added to a possession's spread, so that one which has settled can still be split."""
    polishes: int = 3
    """Further runs for a branch that cannot be split, each twice as long with half the steps."""
    most_branches: int = 20_000
    """Open at once. The bound stops there, so that a long solve does not fill the memory."""
    most_prices: int = 25_000_000
    """Kept for the open branches, at four bytes each. It stops there too."""
    review_work: float = 0.5
    """The work between looks at its gains. It covers enough branches to get over a level stretch."""
    least_gain: float = 0.05
    """The part of the gap that it must close between looks, to keep its share."""
    share_decay: float = 0.3
    """The factor on its share each time that it does not, so that a useless bound soon costs nothing."""
    nodes_per_work: int = 130_000_000
    """Roughly the nodes and rows that the compiled kernel passes in a second."""
    work_per_branch: float = 5e-4
    """For changing branches in Python, which is most of the work on a small network."""
    operations_per_work: int = 15_000
    """The operations for which Python builds the network in a second."""


@frozen
class DiveParams:
    """The plans that are sought from the bound's lowest branches."""

    tree_work: float = 1.5
    """What the tree has first, unless it levels out sooner. Its wide early branches give poor leaves."""
    fixing_iterations: int = 20
    """Before each possession is given its most used start. They let the others react to the last."""
    leaf_iterations: int = 60
    """Once all have starts. The bound then ranks the leaf, so it must be nearly settled."""
    dives_per_trial: int = 3
    """Most leaves are poor, and a dive tells so in half the time of a trial."""
    trial_slices: int = 2
    """Of negotiation without a gain. With the possessions fixed, it finds a plan soon or not at all."""
    guide: float = 0.7
    """The part of the leaf's prices that trains pay. In full they leave too many paths equally cheap."""
    setback: float = 0.5
    """How far each trial ranks a leaf down, as a part of its gap, so that others get their turn."""
    patience_work: float = 2.0
    """The work without a gain after which its share decays, as the bound's does."""


LAGRANGIAN, DIVES = LagrangianParams(), DiveParams()
