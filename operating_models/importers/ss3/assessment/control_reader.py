"""The parts of a control file that are laid out alike in 3.24 and 3.30."""

from collections.abc import Sequence

import numpy as np

from .control import Control, CurveSetup, Line
from .data import DataFile
from .tokens import Tokens

_NORMAL_PLATOONS = {3: [0.15, 0.7, 0.15], 5: [0.031, 0.237, 0.464, 0.237, 0.031]}
_CURVE_LINES = {2: 2, 3: 2, 4: 2, 5: 3, 6: 2, 7: 3, 8: 3, 9: 3, 10: 4}
# The selectivity patterns that always have the same number of parameters, by that number.
_FIXED_COUNTS = {
    0: (0, 4, 10, 15, 29, 30, 31, 32, 33, 34),
    2: (1, 5, 11, 12, 16),
    3: (25, 26),
    4: (22,),
    6: (3, 9, 19, 20, 23, 24),
    8: (7, 8, 13, 18),
}
_RETENTION_LINES = {1: (4, 0), 2: (4, 4), 4: (7, 4)}  # And those of discard mortality
_FLEET_TERMS = 9  # The terms of the likelihood after these have no fleet


class ControlReader:
    """Each method reads the next part of the file into `control`."""

    def __init__(self, tokens: Tokens, data: DataFile, release: int, labels: Sequence[str]) -> None:
        self.tokens, self.data, self.labels = tokens, data, labels
        self.control = Control(release)
        self.sexes = abs(data.sexes)
        self.fleets = sorted(data.fleet_types)

    def count(self, *starts: str) -> int:
        """Of the report's parameters that begin so, without those that make them vary."""
        found = [label for label in self.labels if label.startswith(starts)]
        tails = ("_BLK", "_DEV", "_dev", "_ENV", "_Trend")
        return sum(not any(tail in label for tail in tails) for label in found)

    def add(self, line: Line) -> Line:
        self.control.lines.append(line)
        return line

    def short_line(self) -> Line:
        low, high, value, _, prior_code, _, phase = self.tokens.numbers(7).tolist()
        return self.add(Line(low, high, value, phase, prior_code))

    def short_lines(self, count: int) -> list[Line]:
        return [self.short_line() for _ in range(count)]

    def long_lines(self, count: int) -> list[Line]:
        lines = []
        for _ in range(count):
            line = self.short_line()
            link, form, _, _, line.deviation_setting, design, how = self.tokens.numbers(7).tolist()
            line.link, line.deviation_form = int(link), max(int(form), 0)
            line.design, line.block_form = int(design), int(how)
            lines.append(line)
        return lines

    def block_count(self, line: Line) -> int:
        if line.design > len(self.control.designs):
            raise self.tokens.error(f"a parameter has block design {line.design}, which is missing")
        return len(self.control.designs[line.design - 1]) if line.design > 0 else 0

    def patterns_and_platoons(self) -> None:
        tokens, biology = self.tokens, self.control.biology
        biology.patterns = tokens.integer(1, 100)
        platoons = tokens.integer(1, 5)
        if platoons > 1:
            biology.platoon_ratio = tokens.number()
            shares = tokens.numbers(platoons)
            if shares[0] < 0 and platoons in _NORMAL_PLATOONS:
                shares = np.array(_NORMAL_PLATOONS[platoons])
            biology.platoon_shares = shares / shares.sum()

    def block_designs(self) -> None:
        tokens = self.tokens
        for count in [tokens.integer(0) for _ in range(tokens.integer(0))]:
            self.control.designs.append(
                [(tokens.integer(), tokens.integer()) for _ in range(count)]
            )

    def mortality(self) -> int:
        """Returns how many parameters each sex and pattern has."""
        tokens, biology = self.tokens, self.control.biology
        form = biology.mortality_form = tokens.integer(0, 6)
        if form in (3, 4):
            values = tokens.numbers(self.sexes * biology.patterns * self.data.ages)
            biology.mortality_at_age = values.reshape(-1, self.data.ages)
            return 0
        if form == 5:
            return 6 if tokens.integer() == 3 else 4
        ages = tokens.integer(1) if form == 1 else {0: 0, 2: 1, 6: 2}[form]
        biology.mortality_ages = tokens.numbers(ages).tolist()
        return ages if form == 1 else 1

    def growth(self) -> int:
        """Returns how many parameters each sex and pattern has."""
        tokens, biology = self.tokens, self.control.biology
        form = biology.growth_form = tokens.integer()
        if form not in (1, 2, 3, 4, 5, 8):
            raise tokens.error(f"growth model {form} is not one that can be carried")
        biology.young_age, biology.old_age = tokens.numbers(2).tolist()
        if not self.control.is_324:
            biology.plus_decay, _ = tokens.numbers(2).tolist()
        if form in (3, 4, 5):
            biology.k_ages = [tokens.integer() for _ in range(tokens.integer(0))]
        biology.added_sd = tokens.number()
        biology.spread_form = tokens.integer(0, 4)
        return 5 + (form in (2, 8)) + len(biology.k_ages)

    def reproduction(self) -> None:
        tokens, biology = self.tokens, self.control.biology
        form = biology.maturity_form = tokens.integer(1, 6)
        if form in (3, 4, 6):
            bins = len(self.data.lower) if form == 6 else self.data.ages
            biology.maturity = tokens.numbers(biology.patterns * bins).reshape(-1, bins)
        self.control.has_empirical_weights |= form == 5
        biology.first_mature_age = int(tokens.number())
        biology.fecundity_form = tokens.integer(1, 5)
        biology.sex_change = tokens.integer(-1, 1)
        if biology.sex_change:
            # The season's first decimal is the first age.
            biology.first_changing_age = int(abs(tokens.number()) % 1 * 10 + 1e-6)
            biology.male_share = tokens.number()
        biology.offsets = tokens.integer(1, 3)

    def seasonal_effects(self) -> None:
        self.control.biology.seasonal = self.short_lines(int((self.tokens.numbers(10) > 0).sum()))

    def curve_count(self) -> int:
        curve = self.control.recruitment.curve = self.tokens.integer(2, 10)
        return _CURVE_LINES[curve]

    def recruitment_deviations(self) -> None:
        tokens, setup, years = self.tokens, self.control.recruitment, self.data.years
        setup.deviation_form = tokens.integer(0, 4)
        _, last, phase = (int(number) for number in tokens.numbers(3))
        setup.phases = {"Early": -4, "Main": phase, "Late": 0}
        ramp = [years[0] - 1000, years[0] - self.data.ages + 1, last, years[-1] + 1]
        setup.ramp = [float(year) for year in ramp]
        if tokens.integer(0, 1):
            options = tokens.numbers(13).tolist()
            setup.phases |= {"Early": int(options[1]), "Late": int(options[2])}
            setup.late_weight, setup.ramp, setup.most_adjustment = (
                options[3],
                options[4:8],
                options[8],
            )
            setup.bounds = options[10], options[11]
            setup.cycle = self.long_lines(int(options[9]))
            tokens.numbers(2 * int(options[12]))

    def fishing(self) -> None:
        tokens, control = self.tokens, self.control
        control.ballpark, control.ballpark_year = tokens.number(), int(tokens.number())
        control.f_method = tokens.integer(1, 4)
        control.max_f = tokens.number()
        if control.f_method == 2:
            _, phase, details = tokens.numbers(3)
            control.f_phase = int(phase)
            tokens.numbers(6 * max(int(details), 0))
        elif control.f_method == 3:
            tokens.number()
        elif control.f_method == 4:
            while (end := tokens.numbers(3)[0]) >= 0:
                pass
            tokens.number()
            while end == -9998 and tokens.numbers(6)[0] >= 0:
                pass

    def selectivity(self) -> list[Line]:
        """Returns the lines of all the curves."""
        control, first = self.control, len(self.control.lines)
        for by in ("length", "age"):
            for fleet in self.fleets:
                pattern, retention, male, special = (int(n) for n in self.tokens.numbers(4))
                if control.is_324 and by == "age":
                    retention = 0
                least_age = pattern // 100 if by == "age" else 0
                setup = CurveSetup(pattern % 100, retention, male, special, least_age)
                control.curves[fleet, by] = setup
        for (_, by), setup in control.curves.items():
            setup.lines = self.long_lines(self._pattern_count(setup, by))
            if setup.pattern in (27, 42):  # A spline's knots and bounds may be generated.
                for line in setup.lines:
                    line.free_bounds()
            kept, dying = _RETENTION_LINES.get(setup.retention, (0, 0))
            setup.retention_lines = self.long_lines(kept)
            setup.mortality_lines = self.long_lines(dying)
            if kept and not control.is_324:  # Bounds that look like a share are made logits.
                setup.retention_lines[2].free_bounds()
            if setup.male > 0:
                count = 4 if setup.male <= 2 else 3 if setup.pattern == 1 else 5
                setup.male_lines = self.long_lines(count)
        return control.lines[first:]

    def _pattern_count(self, setup: CurveSetup, by: str) -> int:
        points = setup.special
        walk = abs(points) + 1 if points else self.data.ages
        counts = {pattern: count for count, each in _FIXED_COUNTS.items() for pattern in each} | {
            2: 6 if self.control.release >= 17 else 8,
            6: 2 + points,
            14: self.data.ages,
            17: walk,
            21: 2 * points,
            27: 3 + 2 * points,
            41: 2 + walk,
            42: 5 + 2 * points,
            43: 4 + points,
            44: 2 + self.sexes * (1 + points),
            45: 2 + self.sexes * (1 + points),
        }
        if setup.pattern not in counts:
            raise self.tokens.error(f"selectivity at {by} has the unknown pattern {setup.pattern}")
        return counts[setup.pattern]

    def tags(self) -> None:
        count = self.count("TG_")
        is_listed = self.tokens.integer() and self.data.has_tags
        lines = self.long_lines(count) if is_listed else [self.add(Line()) for _ in range(count)]
        for line in lines:
            line.free_bounds()
            line.deviation_form = 0
        self.control.tags = lines

    def weights(self) -> None:
        tokens, control = self.tokens, self.control
        last_phase = max(tokens.number(), 1)
        control.log_sd_terms = tokens.number() != 0
        if control.is_324:
            rows = tokens.numbers(5 * tokens.integer(0)).reshape(-1, 5)
        else:
            rows = tokens.rows_until(5, -9999)
        for term, fleet, phase, weight, method in rows.tolist():
            if phase <= last_phase:
                fleet = fleet if term <= _FLEET_TERMS else 0
                control.weights[int(term), int(fleet), int(method) if term == 6 else 0] = weight
