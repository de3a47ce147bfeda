"""What `solve --keep` says: the price of a change, and how the new plan differs from the agreed one."""

from typing import Literal

from attrs import frozen

from cpsched.railway import Plan
from cpsched.text.wording import number, plural
from cpsched.whatif.comparisons.plans import compare


@frozen
class Change:
    """A train or a possession that is not as agreed."""

    kind: Literal["possession", "train"]
    id: str
    changes: tuple[str, ...]


_ONLY_IN = {"only in the first plan": "no longer in the instance", "only in the second plan": "new"}


def changes(agreed: Plan, plan: Plan) -> list[Change]:
    if not plan.found:
        return []
    result = compare(agreed, plan)

    def worded(texts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(_ONLY_IN.get(text, text) for text in texts)

    return [
        *(Change("possession", each.id, worded(each.changes)) for each in result.possessions),
        *(Change("train", each.id, worded(each.changes)) for each in result.trains),
    ]


def statement(found: list[Change], price: float) -> str:
    counts = {kind: sum(each.kind == kind for each in found) for kind in ("possession", "train")}
    what = " and ".join(plural(count, kind) for kind, count in counts.items() if count) or "Nothing"
    return (
        f"{what} {'differ' if len(found) > 1 else 'differs'} from the agreed plan. "
        f"Each change is priced at {number(price, 4)} min (--change-cost), which the plan's cost leaves out."
    )
