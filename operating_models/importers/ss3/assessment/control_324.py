"""The control file of Stock Synthesis 3.24."""

from collections.abc import Sequence

from .control import CatchabilitySetup, Control, Line, Pattern
from .control_reader import ControlReader

_FLOATING = {0: "floating", 1: "floating_unbiased", 5: "floating_unbiased"}


class Reader324(ControlReader):
    def read(self) -> Control:
        tokens, control = self.tokens, self.control
        self.patterns_and_platoons()
        self._settlements()
        self.block_designs()
        self._biology()
        self._recruitment()
        self.fishing()
        for fleet in self.fleets:
            if self.data.fleet_types[fleet] <= 2:
                control.initial_f[fleet] = self.short_line()
        self._catchability()
        lines = self.selectivity()
        self._changes(lines)
        self._deviation_phase(lines)
        if any(line.link or line.design > 0 or line.deviation_form for line in lines):
            self._adjust(lines, tokens.integer(1, 3))
        self.tags()
        if tokens.integer(0, 1):
            for factor in range(1, 7):
                for fleet in self.fleets:
                    control.variance_adjustments[factor, fleet] = tokens.number()
        self.weights()
        return control

    def _settlements(self) -> None:
        tokens, biology = self.tokens, self.control.biology
        biology.distribution_method, patterns = 1, [1]
        if biology.patterns > 1:
            count = tokens.integer(1)
            tokens.number()
            patterns = [int(pattern) for pattern in tokens.numbers(3 * count)[::3]]
        biology.settlements = [(pattern, 1.0, 0) for pattern in patterns]

    def _biology(self) -> None:
        biology = self.control.biology
        biology.female_fraction = min(max(self.tokens.number(), 1e-6), 1 - 1e-6)
        mortality, growth = self.mortality(), self.growth()
        self.reproduction()
        adjustment = self.tokens.integer(1, 3)
        for sex in range(1, self.sexes + 1):
            for pattern in range(1, biology.patterns + 1):
                lines = self.long_lines(mortality), self.long_lines(growth)
                biology.by_pattern[sex, pattern] = Pattern(*lines)
        for sex in range(1, self.sexes + 1):  # All of a sex's patterns share these.
            weight, spawning = self.long_lines(2), self.long_lines(4 if sex == 1 else 0)
            for pattern in range(1, biology.patterns + 1):
                shared = biology.by_pattern[sex, pattern]
                shared.weight, shared.spawning = weight, spawning
        biology.sex_change_lines = self.long_lines(3 if biology.sex_change else 0)
        biology.distribution = self.long_lines(self.count("RecrDist_"))
        (biology.cohort,) = self.long_lines(1)
        biology.ageing_lines = self.long_lines(self.count("AgeKeyParm"))
        all_lines = list(self.control.lines)
        self._changes(all_lines)
        self.seasonal_effects()
        self._deviation_phase(all_lines)
        self._adjust(all_lines, adjustment)

    def _recruitment(self) -> None:
        setup = self.control.recruitment
        setup.curve_lines = self.short_lines(self.curve_count())
        setup.sd, setup.link, setup.regime, setup.autocorrelation = self.short_lines(4)
        setup.start_on_curve = setup.regime.prior_code <= -999
        setup.link_variable, setup.link_target = self.tokens.integer(), self.tokens.integer()
        self.recruitment_deviations()

    def _catchability(self) -> None:
        rows = {fleet: self.tokens.numbers(4) for fleet in self.fleets}
        setups = self.control.catchability = {fleet: CatchabilitySetup() for fleet in rows}
        kinds = {fleet: int(row[3]) for fleet, row in rows.items()}
        is_detailed = any(kind in (3, 4) for kind in kinds.values()) and self.tokens.integer() == 1
        for column, name in enumerate(("q_power", "link", "extra_sd")):
            for fleet, row in rows.items():
                if name == "link" and row[column] != 0:
                    setups[fleet].variable, setups[fleet].link = int(row[1]), self.short_line()
                elif name != "link" and row[column] > 0:
                    setups[fleet].lines[name] = self.short_line()
        for fleet, kind in kinds.items():
            setup = setups[fleet]
            setup.kind = "mirror" if kind < 0 else _FLOATING.get(kind, "parameter")
            setup.follows, setup.walks = max(-kind, 0), kind == 4
            if kind >= 2:
                setup.lines["log_q"] = self.short_line()
            if kind in (3, 4):
                count = len(self.data.index_years.get(fleet, [])) - setup.walks
                setup.yearly = self._listed_or_alike(count, is_detailed)

    def _listed_or_alike(self, count: int, is_listed: bool) -> list[Line]:
        if is_listed:
            return self.short_lines(count)
        low, high, value, _, _, _, phase = self.tokens.numbers(7).tolist()
        return [self.add(Line(low, high, value, phase)) for _ in range(count)]

    def _changes(self, lines: Sequence[Line]) -> None:
        """Every link comes first, then every block, and then every trend."""
        if linked := [line for line in lines if line.link]:
            links = self._listed_or_alike(len(linked), self.tokens.integer() != 0)
            for line, link in zip(linked, links, strict=True):
                line.links = [link]
        if count := sum(map(self.block_count, lines)):
            blocks = iter(self._listed_or_alike(count, self.tokens.integer() != 0))
            for line in lines:
                line.blocks = [next(blocks) for _ in range(self.block_count(line))]
        for line in lines:
            if line.design < -2:
                raise self.tokens.error("a parameter changes in a cycle of seasons")
            if line.design < 0:
                line.blocks = self.short_lines(3)

    def _deviation_phase(self, lines: Sequence[Line]) -> None:
        if any(line.deviation_form for line in lines):
            phase = self.tokens.number()
            for line in lines:
                line.deviation_phase = phase

    def _adjust(self, lines: Sequence[Line], method: int) -> None:
        for line in lines:
            line.in_logits = method == 2
