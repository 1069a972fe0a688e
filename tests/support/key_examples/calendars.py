"""The keys of a fleet's calendar, and closed dates."""

from tests.support.key_examples.common import BYCATCH, NOW, QUOTA, UNFISHED_FLEET, acts, idle

SPRING = 'p.closed.c = { dates = ["1 May to 30 June"] }'
BY_MONTH = "landings_by_month = [1, 1, 2, 3, 5, 8, 8, 5, 3, 2, 1, 1]"
BY_WAVE = "landings_by_wave = [1, 2, 5, 5, 2, 1]"

for place in ("s.fleets.lines", "k.fleets.lines"):
    acts(f'{place}.{BY_MONTH}; {place}.{BY_WAVE}; {place}.closed_dates = "June"', SPRING)
    acts(f'{place}.fishing_year_start = "1 August"; {place}.recent_trips = 5000.0', QUOTA)
idle(f"s.fleets.lines.{BY_MONTH}; s.fleets.lines.{BY_WAVE}")
idle('s.fleets.lines.fishing_year_start = "1 August"', BYCATCH)
idle("s.fleets.traps.recent_trips = 5000.0", UNFISHED_FLEET, f"{NOW}.noncompliance = 0.0")

acts('p.closed.c.dates = ["July"]; p.closed.c.displaced = 0.5', SPRING)
acts(f"{NOW}.compression = 0.5; {NOW}.noncompliance = 0.3", SPRING)
ALREADY = 's.fleets.lines.closed_dates = "May to July"\np.closed.c.fleets = ["lines"]'
idle('p.closed.c.dates = ["July"]', SPRING, ALREADY, named="closed.c")
