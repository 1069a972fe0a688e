"""Calendars and closed dates for the random studies."""


def add_calendars(dice, study):
    start = dice.choice(
        ["1 January", "1 August"]
    )  # A fleet under choke has one for all its stocks.
    for name, procedure in study.procedures.items():
        own = study.fleet(name, "REC")
        own |= {"fishing_year_start": start, **dice.some(0.3, recent_trips=250_000.0)}
        if "season_days" in own["controls"]:  # Its dates would have to match.
            continue
        if dice.chance(0.5):
            key, periods = dice.choice([("landings_by_month", 12), ("landings_by_wave", 6)])
            own[key] = [dice.randint(1, 20) for _ in range(periods)]
        if dice.chance(0.4):
            dates = dice.choice([["1 May to 30 June"], ["15 Nov to 20 Feb", "4 July"]])
            closure = {"dates": dates, "fleets": ["REC"], **dice.some(0.5, displaced=0.3)}
            procedure.setdefault("closed", {})["dates"] = closure
