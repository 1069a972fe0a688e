// Weighted results and verdicts, as `evidence.averaged` and `Judgement.across` give them.
//
// Options and scenarios go by position. A measure lists its `scenarios`. Its `value`, and either
// `low` and `high` or `reach`, point into `data.series`: doubles by scenario and then by option,
// with NaN for no value. `weights` is a map from each chosen scenario to its weight.

const [MEETS, NO_VALUE, TOO_CLOSE, NOT_RUN, FAILS] = data.fromBest;
const decoded = [];

function series(at, place) {
  decoded[at] ??= new DataView(Uint8Array.from(atob(data.series[at]), (c) => c.charCodeAt(0)).buffer);
  return decoded[at].getFloat64(8 * place, true);
}

function casesOf(measure, option, weights) {
  return measure.scenarios.flatMap((scenario, row) => {
    if (!weights.has(scenario)) return [];
    const own = (key) => series(measure[key], row * data.options.length + option);
    const value = own("value");
    const [low, high] =
      "reach" in measure ? [value - own("reach"), value + own("reach")] : [own("low"), own("high")];
    return [{ scenario, weight: weights.get(scenario), value, low, high }];
  });
}

// Scenarios share their random numbers, so the ends of the ranges are averaged too.
function averaged(cases) {
  const alike = !cases.some((each) => each.weight);
  const parts = cases.filter((each) => (alike || each.weight) && !isNaN(each.value));
  const weight = (part) => (alike ? 1 : part.weight);
  const total = parts.reduce((sum, part) => sum + weight(part), 0);
  const mean = (key) => parts.reduce((sum, part) => sum + (weight(part) / total) * part[key], 0);
  return parts.length ? { value: mean("value"), low: mean("low"), high: mean("high") } : null;
}

function call({ better, objective: { limit } }, mean) {
  if (!mean || isNaN(mean.value)) return NO_VALUE;
  if (isNaN(mean.low) || isNaN(mean.high)) return TOO_CLOSE;
  const within = (end) => better * (end - limit) >= -data.rounding * Math.abs(limit);
  return [FAILS, TOO_CLOSE, MEETS][within(mean.low) + within(mean.high)];
}

function worstOf(verdicts) {
  return data.fromBest.findLast((each) => each !== NO_VALUE && verdicts.includes(each)) ?? MEETS;
}

function lacksScenario(objective, weights) {
  return objective.needs.some((scenario) => !weights.has(scenario));
}

function isComplete(objective, option, weights) {
  const hasGap = objective.gaps[option].some((scenario) => weights.has(scenario));
  return !(hasGap || objective.unfinished || lacksScenario(objective, weights));
}

function verdictOn(measure, option, weights, cases, mean) {
  const { objective } = measure;
  if (!objective || objective.limit === null) return "";
  const overall = isComplete(objective, option, weights) ? call(measure, mean) : NOT_RUN;
  if (!objective.inEach || overall === NO_VALUE) return overall;
  const each = cases.map((own) =>
    objective.missing[option].includes(own.scenario) ? NOT_RUN : call(measure, own));
  return worstOf([...each, overall === NOT_RUN ? NOT_RUN : MEETS]);
}

function resultOf(measure, option, weights) {
  const cases = casesOf(measure, option, weights);
  const ran = !cases.some((each) => data.notRun[option].includes(each.scenario));
  const mean = ran ? averaged(cases) : null;
  const known = cases.filter((each) => !isNaN(each.value));
  const worse = (a, b) => (measure.better * b.value < measure.better * a.value ? b : a);
  const worst = measure.better && known.length ? known.reduce(worse) : null;
  return { cases, known, ran, mean, worst, verdict: verdictOn(measure, option, weights, cases, mean) };
}

// On every objective, whether it is shown or not.
function overallVerdict(option, weights) {
  return worstOf(data.measures.filter((each) => each.objective).flatMap((measure) => [
    resultOf(measure, option, weights).verdict,
    isComplete(measure.objective, option, weights) ? MEETS : NOT_RUN,
  ]));
}
