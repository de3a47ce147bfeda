"""Dropping the operations that a relaxation has no use for, such as a change of track far from any works."""

from collections.abc import Container

from cpsched.problem.domain import Domain, Span
from cpsched.problem.model import Job, Operation


def undominated(job: Job, domain: Domain, active_resources: Container[int], ruled: Container[int]) -> Domain:
    """Keep the operations that some best path needs.

    One operation dominates another of its stage if every way on from the other has a match from it, with the
    same times, at no greater price, and with no hold on an active resource that the other lacks. So wherever
    both may follow, the other is needless. In the stages in `ruled`, whose choices an active rule reads, an
    operation matches only itself.
    """
    following = [_successors(job, domain, stage) for stage in range(len(domain.stages))]
    better: list[dict[int, set[int]]] = [{} for _ in range(len(domain.stages) + 1)]
    for stage in reversed(range(len(domain.stages))):
        spans, operations, onward = domain.stages[stage], job.stages[stage], following[stage]
        better[stage] = {choice: {choice} for choice in spans}
        if len(spans) == 1 or stage in ruled:
            continue
        held = {c: {hold for hold in operations[c].holds if hold.resource in active_resources} for c in spans}
        for other, matches in better[stage].items():
            matches.update(
                one
                for one in spans
                if one != other
                and held[one] <= held[other]
                and _replaces(operations[one], spans[one], operations[other], spans[other])
                and all(not better[stage + 1][each].isdisjoint(onward[one]) for each in onward[other])
            )
    stages, offers = [], {frozenset(spans) for spans in domain.stages[:1]}
    for spans, matched, onward in zip(domain.stages, better, following, strict=False):
        kept = {choice for offer in offers for choice in offer if _is_needed(choice, offer, matched)}
        stages.append({choice: span for choice, span in spans.items() if choice in kept})
        offers = {onward[choice] for choice in kept}
    return Domain(stages, domain.may_skip)


def _successors(job: Job, domain: Domain, stage: int) -> dict[int, frozenset[int]]:
    usable = frozenset(domain.stages[stage + 1] if stage + 1 < len(domain.stages) else ())
    listed = {choice: job.stages[stage][choice].successors for choice in domain.stages[stage]}
    return {choice: usable if each is None else usable.intersection(each) for choice, each in listed.items()}


def _is_needed(choice: int, offer: frozenset[int], better: dict[int, set[int]]) -> bool:
    """Of operations that dominate each other, the first stays."""
    return all(choice in better[rival] and choice <= rival for rival in better[choice] & offer)


def _price(operation: Operation) -> tuple[int, int, int]:
    return operation.cost, operation.omission, operation.change


def _replaces(one: Operation, wide: Span, other: Operation, narrow: Span) -> bool:
    """Whether `one` costs no more than `other`, and allows all its times."""
    return (
        _price(one) <= _price(other)
        and (one.rate, one.penalties) == (other.rate, other.penalties)
        and (one.preferred, one.timetabled) == (other.preferred, other.timetabled)
        and all(wide[low] <= narrow[low] and wide[low + 1] >= narrow[low + 1] for low in (0, 2, 4))
    )
