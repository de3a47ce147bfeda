"""A scripted solve: build a line in Python, close a track, and read the plan train by train."""

import cpsched
from cpsched import Call, Closure, Instance, Overrun, Possession, Rules, Section, Station, Train, Window

tamping = Possession(
    "tamping",
    closes=[Closure("West", "East", "down")],
    start=Window("06:30", "07:15", preferred="07:00"),
    duration="100min",
    overrun=Overrun("normal", mean="5.5min", sd="19.4min"),
    confidence=0.9,
)
instance = Instance(
    rules=Rules(headway="2min", meet="1min"),
    stations=[Station("West", km=0), Station("East", km=50)],
    sections=[Section("West", "East", tracks=["down", "up"])],
    trains=[
        Train("D1", [Call("West", depart="07:28"), Call("East", arrive="07:48")]),
        Train("U1", [Call("East", depart="07:40"), Call("West", arrive="08:00")], weight=2),
    ],
    possessions=[tamping],
)

plan = cpsched.solve(instance, time_limit=10)
print(f"{plan.status}, at a cost of {plan.objective:g} min")
print(f"tamping has a buffer of {plan.possession('tamping').buffer // 60} min")
for train in plan.trains:
    print(f"{train.id} runs on track {train.runs[0].track}, {train.delay // 60} min late")

cpsched.save(plan, "plan.json")
assert cpsched.check(instance, cpsched.load_plan("plan.json")).ok
