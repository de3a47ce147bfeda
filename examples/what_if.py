"""A what-if: find the cheapest start for a possession, and see what an overrun would then do."""

from pathlib import Path

from attrs import evolve

import cpsched

instance = cpsched.load(Path(__file__).parent.parent / "instances" / "tamping.toml")

rows = cpsched.sweep(instance, "tamping", starts=["06:00", "07:00", "08:00", "09:00"], workers=1)
for row in rows:
    assert row.start is not None
    print(f"start at {row.start // 3600:02d}:00: {row.status}, cost {row.objective:g}")

cheapest = rows[0].start
assert cheapest is not None
chosen = evolve(instance, possessions=[evolve(instance.possessions[0], start=cheapest)])
risk = cpsched.simulate(chosen, cpsched.solve(chosen), runs=10_000)
print(f"overruns then add {risk.mean_extra_delay:.1f} min of delay on average")
