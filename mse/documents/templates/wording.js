// Numbers as `mse.documents.words`, `Wording.amount` and `cells.range_of` write them.

// Python rounds an exact half to the even digit, and JavaScript away from zero.
function toEven(value, digits) {
  const [mantissa, power] = value.toExponential(80).split("e");
  const kept = mantissa.slice(0, digits + 1 + (value < 0));
  const isHalf = /^50*$/.test(mantissa.slice(kept.length));
  const last = kept.replace(".", "").at(-1);
  return isHalf && last % 2 === 0 ? Number(`${kept.replace(/\.$/, "")}e${power}`) : null;
}

function significant(value, digits) {
  return toEven(value, digits) ?? Number(value.toPrecision(digits));
}

function toPlaces(value, places) {
  const digits = Number(value.toExponential(80).split("e")[1]) + 1 + places;
  return digits > 0 ? significant(value, digits) : Number(value.toFixed(places));
}

function rounded(value, digits) {
  if (!Number.isFinite(value)) return "none";
  const size = Math.abs(value);
  if (10 ** (digits - 1) <= size && size < 1e9) return toPlaces(value, 0).toLocaleString("en-US");
  const short = significant(value, digits);
  const [mantissa, power] = short.toExponential().split("e");
  if (-4 <= power && power < digits) return String(short);
  return `${mantissa}e${power[0]}${power.slice(1).padStart(2, "0")}`;
}

function spelled(value, digits) {
  const size = Math.abs(value);
  for (const [least, word] of [[1e12, "trillion"], [1e9, "billion"], [1e6, "million"]]) {
    if (least <= size && size < 1e15) return `${rounded(value / least, digits)} ${word}`;
  }
  return rounded(size >= 1e4 && size < Infinity ? significant(value, digits) : value, digits);
}

function amount(value, { kind, factor, unit, dates }) {
  if (dates) return dates[Math.floor(value + 0.5)] ?? "none";
  const shown = value * factor;
  if (unit === "%") {
    if (0 < shown && shown < 0.1) return "under 0.1%";
    if (kind === "share" && 99 < shown && shown < 100) return "over 99%";
    return `${rounded(shown, 2)}%`;
  }
  const size = spelled(shown, 3);
  if (kind === "dollars") return `${shown < 0 ? "-" : ""}$${size.replace(/^-/, "")}`;
  return `${size} ${unit}`.trim();
}

function rangeOf(low, high, { kind, factor, unit }) {
  if (!Number.isFinite(high - low)) return "error unknown";
  if (kind === "share") {
    return `${[low, high].map((end) => rounded(toPlaces(100 * end, 1), 2)).join(" to ")}%`;
  }
  const half = (high - low) / 2;
  if (half <= 1e-5 * Math.abs(high)) return "±0";
  const size = significant(half * factor, 2);
  const text = rounded(size, size < 1 ? 1 : 2);
  return kind === "dollars" ? `±$${text}` : `±${text} ${unit.replace("%", "points")}`.trim();
}
