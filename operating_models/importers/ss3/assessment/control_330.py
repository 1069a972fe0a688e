"""The control file of Stock Synthesis 3.30."""

from collections.abc import Sequence

from .control import CatchabilitySetup, Control, Line, Pattern
from .control_reader import ControlReader

_BIOLOGY, _RECRUITMENT, _CATCHABILITY, _SELECTIVITY = 0, 1, 2, 4
_GENERATE = -12345
_Q_LINES = {3: ["q_power"], 4: ["log_q_offset"], 5: ["q_offset"], 6: ["q_offset", "q_power"]}


class Reader330(ControlReader):
    def read(self) -> Control:
        tokens, control = self.tokens, self.control
        control.has_empirical_weights = tokens.integer(0, 1) == 1
        self.patterns_and_platoons()
        self._settlements()
        self.block_designs()
        tokens.number()
        self._reads_changes = tokens.numbers(5)
        self._biology()
        self._recruitment()
        self.fishing()
        for fleet in self.fleets:
            if self.data.fleet_types[fleet] <= 2 and self.data.initial_catches[fleet] != 0:
                control.initial_f[fleet] = self.short_line()
        self._catchability()
        lines = self.selectivity()
        control.dispersions = self.long_lines(self.data.dispersions)
        self._changes([*lines, *control.dispersions], _SELECTIVITY)
        self._semiparametric()
        self.tags()
        for factor, fleet, value in tokens.rows_until(3, -9999).tolist():
            control.variance_adjustments[int(factor), int(fleet)] = value
        self.weights()
        return control

    def _settlements(self) -> None:
        tokens, biology = self.tokens, self.control.biology
        biology.distribution_method = tokens.integer(1, 4)
        tokens.number()
        count = 1
        if biology.distribution_method < 4 or self.control.release >= 12:
            count = tokens.integer(0)
            tokens.number()
        rows = tokens.numbers(4 * count).reshape(-1, 4).tolist()
        found = [(int(pattern), month, int(age)) for pattern, month, _, age in rows]
        biology.settlements = found or [(1, 1.0, 0)]

    def _biology(self) -> None:
        control, biology = self.control, self.control.biology
        mortality, growth = self.mortality(), self.growth()
        self.reproduction()
        for sex in range(1, self.sexes + 1):
            for pattern in range(1, biology.patterns + 1):
                counts = mortality, growth, 2, 4 if sex == 1 else 0
                biology.by_pattern[sex, pattern] = Pattern(*map(self.long_lines, counts))
        biology.sex_change_lines = self.long_lines(3 if biology.sex_change else 0)
        biology.distribution = self.long_lines(self.count("RecrDist_"))
        (biology.cohort,) = self.long_lines(1)
        biology.cohort.free_bounds()
        biology.platoon_lines = self.long_lines(biology.platoon_ratio < 0)
        biology.ageing_lines = self.long_lines(self.count("AgeKeyParm"))
        for fleet in self.fleets:
            if self.data.needs_catch_multiplier.get(fleet) and self.data.fleet_types[fleet] <= 2:
                (control.catch_multipliers[fleet],) = self.long_lines(1)
        biology.female_fractions = self.long_lines(biology.patterns)
        self._changes(list(control.lines), _BIOLOGY)
        self.seasonal_effects()

    def _recruitment(self) -> None:
        setup, count = self.control.recruitment, self.curve_count()
        setup.start_on_curve = self.tokens.number() != 0
        self.tokens.number()
        setup.curve_lines = self.long_lines(count)
        setup.sd, setup.regime, setup.autocorrelation = self.long_lines(3)
        setup.sd.deviation_form = setup.autocorrelation.deviation_form = 0
        self._changes([*setup.curve_lines, setup.regime], _RECRUITMENT)
        self.recruitment_deviations()

    def _catchability(self) -> None:
        rows = {}
        while (row := self.tokens.numbers(6))[0] > 0:
            rows[int(row[0])] = [int(number) for number in row[1:]]
        for fleet in sorted(self.data.index_years):
            if fleet not in rows:
                raise self.tokens.error(f"fleet {fleet} has an index but no catchability")
            link, follows, extra_sd, unbiased, floats = rows[fleet]
            setup = self.control.catchability[fleet] = CatchabilitySetup()
            if floats:
                setup.kind = "floating_unbiased" if unbiased else "floating"
            elif link in (2, 4):
                setup.kind, setup.follows = "mirror", follows
            names = ["log_q", *_Q_LINES.get(link, []), *["extra_sd"] * (extra_sd > 0)]
            setup.lines = dict(zip(names, self.long_lines(len(names)), strict=True))
            for name in names[1:]:
                setup.lines[name].deviation_form = 0
        bases = [setup.lines["log_q"] for setup in self.control.catchability.values()]
        self._changes(bases, _CATCHABILITY)

    def _changes(self, lines: Sequence[Line], section: int) -> None:
        for line in lines:
            if line.design < -3:
                raise self.tokens.error("a parameter changes in a cycle of seasons")
            blocks = 3 if line.design < 0 else self.block_count(line)
            links = 0 if not line.link else 2 if abs(line.link) // 100 == 4 else 1
            line.blocks, line.links, line.spread = (
                [self._change_line(section) for _ in range(count)]
                for count in (blocks, links, 2 if line.deviation_form else 0)
            )
            if links == 2:  # Stock Synthesis gives the first the second's line.
                line.links[0].free_bounds()
            line.deviation_phase = line.deviation_setting

    def _change_line(self, section: int) -> Line:
        if self._reads_changes[section] == 0:
            return self.add(Line())
        line = self.short_line()
        if line.low == _GENERATE:
            line.free_bounds()
        return line

    def _semiparametric(self) -> None:
        tokens, release = self.tokens, self.control.release
        if release < 3 or tokens.number() <= 0:
            return
        while (row := tokens.numbers(11 if release >= 10 else 9))[0] > 0:
            fleet, _, _, first, last, last_sd, has_rho, by = (int(n) for n in row[:8])
            if fleet not in self.fleets:
                raise tokens.error(f"there is no fleet {fleet}")
            setup = self.control.curves[fleet, "length" if by == 1 else "age"]
            setup.surface = [int(number) for number in row]
            count = min(max(last_sd, first), last) - first + 1 + 2 * (has_rho == 1)
            setup.surface_lines = self.short_lines(count)
