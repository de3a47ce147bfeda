"""The solvers' tuned settings. They decide how soon a plan or a proof comes, and never whether it is valid.

Work is in units of roughly a second, except that an `Effort` counts CP-SAT's deterministic seconds.
"Minutes" of cost are minutes of one typical train's delay. The kernels' settings are in `search.params`.
"""

from attrs import frozen


@frozen
class PortfolioParams:
    """How `auto` divides a worker's time. Shares are relative to that of a leading search, which is 1."""

    easy_seconds: float = 0.3
    """The decomposition runs alone for this long, so that an easy problem never waits for the searches."""
    hard_jobs: int = 20
    """With fewer jobs the proof is likely to end soon, whatever the first plan costs."""
    hard_minutes: int = 8
    """A first plan this far above the bound, per job, needs the local searches from the start."""
    crowded_minutes: int = 4
    """The same in a round of widening, which has too little time to share with a hopeless proof."""
    crowded_seconds: float = 3.0
    """How long the proof then waits. Building its models would hold up the search over flights."""
    workers_per_prover: int = 3
    """One worker in this many goes to the decomposition, as plans gain more from workers than bounds do."""
    negotiation_head_start: float = 0.3
    """Seconds that are not counted, since negotiation finds nothing until its prices have built up."""
    lns_delay: float = 1.0
    """Seconds of virtual time before LNS starts, as the cheaper searches make the first gains."""
    easy_minutes: int = 60
    """A plan this near its bound is likely to be proven within seconds, whatever the problem's size."""
    starts_delay: float = 0.5
    """And before the other starting plans, if the first was dispatched and is that near."""
    starts_share: float = 4.0
    """For those plans. They take a second in all, and the searches gain most from having them early."""
    small_share: float = 0.15
    """For a subsolver that is not paying now. It keeps running, since its turn may come."""
    interpreted_share: float = 0.3
    """For annealing before it is compiled, when CP-SAT makes better use of the time."""
    lns_stalled_share: float = 0.5
    """For LNS on the first worker once the cost stands still, as it makes moves that the others cannot."""
    lns_helper_share: float = 0.3
    """For LNS on the other workers while it leads or there are rules. It builds models under the GIL."""
    lns_idle_share: float = 0.02
    """For LNS on the other workers otherwise."""
    proof_share: float = 8.0
    """For a decomposition that meets no trouble or has nearly closed the gap. A proof ends the solve."""
    worksite_gap: float = 0.2
    """The worksites are bounded one by one if the decomposition struggles with at least this gap left."""
    worksite_share: float = 20.0
    """For their bound on an immense timetable while it gains. It needs a quarter of a minute in all."""
    ordering_share: float = 3.0
    """For it between gains, while a single line is still being ordered. That bound rises in fits."""
    bound_share: float = 3.0
    """For the Lagrangian bound while it gains. It needs a few seconds, and then gives way."""
    dive_share: float = 2.0
    """For the dives from its branches, which alone try starts of possessions far from the best plan's."""
    restart_share: float = 3.0
    """For restarting single worksites on a vast timetable, once dispatching has slowed down."""
    orders_delay: float = 1.5
    """Seconds of virtual time before single lines get new orders. Plain dispatching gains faster at first."""
    first_orders_share: float = 8.0
    """For each single line's first new order, which gains most, and for the first bound beside that."""
    orders_share: float = 2.0
    """For the later ones."""
    leading_gain: float = 0.02
    """Of the cost. With less than that in the time of a stall, dispatching lets annealing have its share."""
    stall_seconds: float = 1.0
    """The least time without a gain that is a stall. Shorter pauses are usual."""
    stall_seconds_per_stage: float = 6e-5
    """And more on a large problem, whose searches offer their gains only every few seconds."""
    stall_fraction: float = 1 / 3
    """And the least fraction of the time so far, since gains grow rarer."""
    tie_break_work: float = 2.0
    """What the tie-breaks may take once the cost is proven. It settles a small problem."""
    tie_break_fraction: float = 0.25
    """Or this fraction of the work so far, if that is more, so that they never dominate a solve."""


@frozen
class DecompositionParams:
    """The effort spent on a component."""

    first_work: float = 0.25
    """For its first solve. It doubles with each attempt, so that unfinished ones waste at most half."""
    light_attempts: int = 2
    """Attempts with a light presolve. After them the search is long enough to repay a full one."""
    interim_tie_break_work: float = 0.02
    """Spent after each solve, since a needless change of route would draw in needless jobs."""
    tie_break_work: float = 0.5
    """Spent once the cost is proven. It is enough for a component that was quick to prove."""
    trial_minutes: int = 30
    """The least excess of a trial cutoff over the bound. It covers most conflicts, with narrow windows."""
    most_failed_trials: int = 2
    """With no schedule known the component may be infeasible, which only a solve with no cutoff can show."""
    most_disjunctions: int = 60_000
    """In one model, once there is a plan. A larger one takes seconds and 100s of MB, and proves nothing."""
    unblocking_share: float = 0.8
    """Of the cost at which a model was too large. Below it, the narrower windows are worth another try."""
    most_timeouts: int = 1
    """Unfinished solves before the decomposition counts as struggling. One may be bad luck."""


@frozen
class WorksiteParams:
    """The bound from each worksite on its own."""

    group_sizes: tuple[int, ...] = (5, 8, 11, 15)
    """The trains solved together, level by level. Each size takes several times as long as the last."""
    first_ranges_per_duration: int = 4
    """A first range of starts is this fraction of the duration, by which its closure then falls short."""
    most_ranges: int = 200
    """A possession with more has some start at which it is nearly free."""
    wait_minutes: int = 60
    """A closure counts for this long after a group's last train. Few would wait longer for it to end."""
    cutoff_minutes: int = 60
    """For each train of a group: the cost beyond which it is not looked at, which keeps windows finite."""
    head_start: float = 0.1
    """The work that groups count as having had, where the order on a single line gives a quicker bound."""
    lag_factor: int = 20
    """How many times over their work counts while that bound is the better."""
    least_gain: float = 1.01
    """The factor by which the bound must rise to count as gaining."""
    patience: float = 1.3
    """It gives way to the searches once its work has grown by this factor with no such gain."""
    least_patience: float = 0.5
    """And by this much more, since nothing is gained until each first range has been solved."""
    work: float = 0.004
    """Times the square of a group's size. It lets most groups finish."""


@frozen
class ApportioningParams:
    """Sharing the trains' costs among the worksites."""

    rounds: int = 24
    """Twice as many gain little more."""
    step: float = 0.6
    """The most by which the first round changes a share. It shrinks with the root of the round's number."""
    width: int = 4
    """Of the beam. A narrower one misjudges which trains wait."""
    starts: int = 4
    """A site's cheapest, which each round solves. Many cost nearly the same, and the least counts."""
    scan_rounds: int = 8
    """After so many, all the starts are compared again."""
    softness: float = 0.03
    """Of the least cost. A start that is this much dearer counts about a third as much."""
    least_weight: float = 0.05
    """In the mean use of a band, of a site that has no share of it. It can then win one back."""
    least_change: float = 0.005
    """In the mean of a site's shares. With less, it would order its trains as it last did."""
    least_effort: float = 20.0
    """What the limits must leave. It takes seconds, and the sites are then bounded afresh."""


@frozen
class SequencingParams:
    """The order of trains through the single line beside a closure."""

    widths: tuple[int, ...] = (3, 12, 50, 200, 800)
    """Of the beam for a bound, in turn. Most ranges of starts are ruled out by a narrow one."""
    scan_width: int = 2
    """For comparing the starts of a possession. It picks as well as ten times the width, and 1 does not."""
    plan_width: int = 20
    """For the order in a starting plan. A wider beam seldom finds a better one."""
    scan_minutes: int = 10
    """Between the starts that are compared. The search then moves a possession by less."""
    refined_starts: int = 3
    """The best of those, near which the starts right behind a train are compared too. That gains about 2%."""
    near_starts: int = 4
    """The most for each. That is all of them, unless trains run every few minutes."""
    most_starts: int = 30
    """Roughly. A wider window is sampled more thinly."""
    most_parts: int = 4000
    """Roughly: the parts whose cost is estimated to find the best split. It sets how fine their grid is."""
    most_ordered_parts: int = 300
    """The same where trains share a single line, since each estimate then takes a millisecond."""
    pause_minutes: tuple[int, ...] = (45, 0)
    """The least between two parts, in the splits that are found part by part. That misses the trains which
    one part passes on to the next, and most queues clear within the first pause."""
    arranging_moves: int = 40_000
    """For one split where a line is cut. Twice as many gain about 2%."""
    arranged_trains: int = 250
    """With more, there are fewer moves in proportion, so that they never take much over 0.1 s."""
    queue_steps_per_second: int = 400_000_000
    """Roughly the trains that its kernel takes past one part."""
    moves_per_passage: int = 50
    """For annealing one site's order with the other sites in view. A busy site then takes about 20 ms."""
    least_moves: int = 3000
    """The moves of a small site are quick, and its local optima no easier to leave."""
    heat_minutes: float = 3.0
    """Its first temperature. Much hotter, and the flights fall apart."""
    steps_per_second: int = 30_000_000
    """Roughly the passages that its kernel times."""
    trains_ahead: int = 3
    """Those that a train is told to give way to. It is about a flight each way."""
    most_pairs: int = 2_000_000
    """Of trains, shared evenly among the sites. Their lags then take 64 MB."""
    scan_share: float = 0.15
    """Of what the limits leave, for choosing the possessions' times. Those not reached stay as they are."""
    call_work: float = 1e-4
    """What one estimate counts as beyond the kernel's work: the call, and finding what to ask."""
    work_per_second: int = 60_000_000
    """Roughly what the kernel does, in its own units."""


@frozen
class FlightParams:
    """The search over flights. A `_chance` is a probability per variant."""

    period_minutes: tuple[int, ...] = (30, 60, 16, 45, 22, 12, 90, 8)
    """Those in which each side sends one flight, in the first plans. The likeliest come first."""
    reach_minutes: int = 15
    """The most by which a flight or a start changes. Most changes are far smaller."""
    works_chance: float = 0.4
    """Of moving the works. A few seconds decide whether one more train gets through before them."""
    merge_chance: float = 0.15
    """Of two flights fewer, and the same of two more."""
    work_factor: float = 3.0
    """Times the work that the best plan took. An order that needs more has jammed."""
    hopeless_factor: float = 1.15
    """Times the best cost. Flights that cost more are not worth varying."""
    most_fruitless: int = 400
    """Variants in a row with no gain, for each site. That tries most small changes several times."""
    patience_seconds: float = 1.0
    """The time allowed for variants with no gain, after which its share has halved."""
    seconds_per_stage: float = 2e-7
    """The work that ordering the trains and copying their paths counts as."""


@frozen
class LnsParams:
    """The neighbourhoods that CP-SAT re-solves."""

    work: float = 0.15
    """For each solve. Many small solves gain more than a few long ones."""
    tie_break_work: float = 0.03
    """After a gain, to undo the needless changes that came with it."""
    first_size: float = 3.0
    """Free jobs at first: a conflict, and one more job to make room."""
    least_size: int = 2
    """It takes two jobs to change an order."""
    growth: float = 1.1
    """The factor on the size after a solve that finished."""
    shrinkage: float = 0.85
    """And after one that did not. Together they let a little over half of the solves finish."""
    jobs_per_free_job: tuple[int, ...] = (1, 3, 3)
    """Drawn as the set grows. The jobs beyond the free ones are followers, which are cheap to solve."""
    radii: tuple[int, ...] = (5, 15, 45, 120)
    """In minutes, drawn for each solve: how much later a job may run, from a nudge to another slot."""
    near_minutes: int = 3
    """The gap at which two jobs count as half as close. It is about a headway."""
    most_linked: int = 3
    """A rule makes its jobs close only if it has at most this many. A wide one says little of any two."""


@frozen
class PacingParams:
    """How the Python side runs the kernels: its slices of time, and annealing's rounds."""

    work_per_second: int = 50_000_000
    """Roughly what the compiled kernels do, in their own units."""
    slowdown: int = 50
    """How many times slower they are when interpreted."""
    slice_seconds: float = 0.05
    """One call of a kernel, which cannot be interrupted."""
    offer_seconds_per_event: float = 1e-5
    """The wait between offers. Verifying a large schedule outlasts a slice, and holds up other workers."""
    least_temperature: float = 3.0
    """In minutes, at the start of a round. Any colder, and no two trains would change their order."""
    temperatures: tuple[float, ...] = (1.0, 0.3, 2.0)
    """Each round's first in turn, as a multiple of the median excess cost. No one value suits all lines."""
    cooling: int = 20
    """The factor by which a round cools, so that it ends as a descent."""
    cooled_by: float = 0.98
    """The share of the solve by which the last round is cold, leaving time to offer its best."""
    first_round_seconds: float = 0.1
    """The shortest first round. Rounds double, so a short one costs little."""
    round_operations_per_second: int = 30_000
    """A large problem's first round is longer, so that it reaches most jobs."""
    large_stages: int = 20_000
    """With more, LNS and retiming take seconds, as they are not compiled. They give way to dispatching."""
    most_unfolded: int = 3_000
    """In operations. The interpreter writes the tables of so many in the time that loading takes."""
    most_interpreted: int = 25_000
    """In operations. Beyond this, a repeatable solve waits for the compiled kernels from the start."""
    most_interpreted_part: int = 500
    """A round of widening, after which more are likely to come, uses them from two or three trains on."""
    repair_seconds: float = 0.03
    """The longest try to complete a first plan. It is brief because `auto` goes on trying."""
    repair_seconds_per_operation: float = 1e-4
    """A tiny problem gets less, since it may have no plan, which CP-SAT proves at once."""
    insistence: int = 10
    """How many times longer the other methods try, having no local search to follow."""
    rebuild_seconds: float = 0.4
    """The longest try at other starting plans, or at tidying, once there is a plan. Sound ones take less."""
    start_share: float = 0.3
    """Of what the limits leave, for repairing a given start. It is likely to beat any other first plan."""
    most_waiting_holds: int = 30_000
    """The plan in which trains wait is not compiled. If its delay reaches more holds, it is a last resort."""
    dispatch_work_per_second: int = 55_000_000
    """The same for dispatching, whose units are smaller."""
    dispatch_seconds_per_stage: float = 4e-5
    """The longest try at dispatching, if there are other starting plans. Few that settle need half."""
    brief_share: float = 0.25
    """Of that, on a vast timetable, where few trains are touched, and in a round of widening."""
    dispatch_patience: tuple[int, ...] = (1, 2, 8)
    """How many times as long each try takes if there are none."""
    hopeless_factor: float = 1.5
    """Times the best cost. A starting plan that passes it is given up, as conflicts only add to it."""
    works_first_share: float = 0.2
    """Of dispatching's time, for moving possessions. Later, a fresh plan cannot beat a polished one."""
    dispatch_temperature: float = 3.0
    """In minutes, at first. Its moves are few and large, so it has no time to recover from much heat."""
    heat_seconds_per_stage: float = 2e-4
    """The search that it takes to recover from that heat. With less time it starts cooler, in proportion."""
    least_heat: float = 0.5
    """The least such share. A search that starts colder is soon stuck."""
    dispatch_cooling: int = 8
    """The factor by which that falls over a solve."""
    immense_stages: int = 100_000
    """With more, a step of LNS takes seconds and annealing 100 MB, for next to no gain."""
    work_per_hold: int = 8
    """Allowed on top of any limit, for laying down the paths that are given."""
    reluctances: tuple[float, ...] = (2.0, 1.0, 4.0, 100.0)
    """How many times over a wait counts against turning, in each draft. A wait is mostly passed on, so
    it counts twice at first. The first two are tried for every start of the works."""
    redrafted_starts: int = 4
    """Of each possession, before each of those. The quietest are not always the best, as units must pair."""
    redraft_seconds_per_stage: float = 4e-5
    """The work that a draft counts as."""
    most_tidied: int = 60
    """Jobs that the interpreted kernels tidy, within the time kept back at the end of a solve."""


@frozen
class SiteMoveParams:
    """Large moves at one worksite, and which to try."""

    common_share: float = 0.05
    """Of a site's trains. With more in common, moves at two sites at once seldom fit together."""
    least_gain_minutes: int = 4
    """An order that promises less is not dispatched, which takes ten times as long as finding it."""
    kept_promise: float = 0.3
    """The share of it that must come true, or the order has failed. Polishing alone gains a little."""
    wariness: float = 1.3
    """The factor by which the promise that a site needs grows with each failure."""
    retry_minutes: int = 20
    """For each move that a site has had: the shortfall beyond which it is tried again at once."""
    same_start_chance: float = 0.5
    """Of seeking an order for the start that the works have."""
    fruitless_steps: int = 3
    """For each site. After so many, the search for orders has half its share."""
    first_tries: int = 5
    """Other starts and orders for each site, before its first move. Twice as many gain no more."""
    tries: int = 3
    """The same before a later move, at any of the sites that share their trains."""
    tolerance_minutes: int = 15
    """The most by which an order for a later move may seem dearer. The stations can make it the better."""
    aim_weight: int = 6
    """What a minute behind its aim costs a train, in minutes. It stands for the flights that follow."""
    leeway_minutes: int = 2
    """A train that already runs so near to its aim is not routed afresh."""
    settle_seconds: float = 0.2
    """The longest try at settling the trains in a new order, which may go round in circles."""
    aim_temperatures: tuple[float, float] = (1.0, 0.5)
    """In minutes, for polishing them while they are led, and afterwards."""
    aim_patience: int = 2
    """Slices of that in a row with too small a gain, after which it ends."""
    restart_minutes: int = 200
    """How much dearer a possession's move may be before it is polished. Few recover from more."""
    restart_patience: int = 3
    """More than with aims, since it has the order to find as well."""
    hopeful_gain: float = 0.08
    """Of what is still to be made up: the least gain in a slice that gives hope."""


@frozen
class CpsatParams:
    """What CP-SAT's effort counts as, in a solve's units of work."""

    work_per_deterministic_second: int = 3
    """About how many seconds one of them takes on these models."""
    work_per_constraint: float = 2e-5
    """For building a model in Python, which CP-SAT does not count."""
    overhead_constraints: int = 200
    """The fixed cost of a solve, so that a run of trivial ones still reaches a work limit."""
    tie_break_work: float = 1.0
    """For each tie-break on the whole problem. Proving them best can take longer than the cost did."""


@frozen
class MilpParams:
    """The order of SCIP's solves, and their limits."""

    budget_minutes: tuple[int, ...] = (10, 40, 160, 640)
    """What the successive budgets allow above the lower bound. Small ones give small big-Ms."""
    horizon_per_budget: int = 4
    """A budget is skipped unless the horizon is this many times longer, as it would narrow little."""
    budget_share: float = 0.5
    """Of the time left, for each budget, so that the last solve always has some."""
    tie_break_seconds: float = 5.0
    """Each tie-break may take this long, or as long as the solve has taken so far."""
    nodes_per_work: int = 200
    """SCIP has no deterministic clock, so its nodes stand in for one."""
    rows_per_work: int = 5_000
    """And its rows stand for building and presolving."""
    time_share: float = 0.97
    """Of the time left. SCIP stops a little early, so that its bound arrives in time."""
    reply_seconds: float = 0.1
    """Kept back as well, for the same reason on a short limit."""
    reusable_rows: int = 20_000
    """A child that has solved a larger program is ended, to hand back its memory."""


@frozen
class WindowsParams:
    """The settings of Zhang et al., kept so that the results compare with theirs."""

    step_minutes: int = 2
    """By how much a window grows."""
    most_iterations: int = 20
    """Solves before it stops."""
    most_unchanged: int = 4
    """Solves with no change in cost before it stops."""
    iteration_share: float = 1 / 12
    """Of the time limit, for each solve. They gave 300 s of an hour."""
    first_minutes: int = 1
    """Every train's first shift."""
    first_share: float = 0.2
    """Of its greatest shift, for a train that a possession could meet."""
    usual_minutes: int = 60
    """The greatest shift that this share is taken of. It is ours, since a Problem need not set one."""


PORTFOLIO, DECOMPOSITION, LNS_PARAMS = PortfolioParams(), DecompositionParams(), LnsParams()
WORKSITES, SEQUENCING, FLIGHTS = WorksiteParams(), SequencingParams(), FlightParams()
APPORTIONING, SITE_MOVES = ApportioningParams(), SiteMoveParams()
PACING, CPSAT, MILP, WINDOWS = PacingParams(), CpsatParams(), MilpParams(), WindowsParams()
