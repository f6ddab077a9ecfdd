export const quantile = (values, q) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * q))];
export const median = (values) => quantile(values, 0.5);

/** Round by round, so that a machine whose speed drifts affects both sides alike. */
export const ratios = (ours, theirs) => ours.map((value, round) => value / theirs[round]);

const short = (value) => String(Number(value.toPrecision(3)));

/** Prints the median with its spread, or with its interval if a `precision` is asked for, and whether it meets the target. */
export function report(measure, samples, { atLeast = -Infinity, atMost = Infinity, precision = 0 } = {}) {
  const values = [samples].flat();
  const middle = median(values);
  const range = precision ? medianInterval(values) : [Math.min(...values), Math.max(...values)];
  const spread = values.length > 1 ? range.map(short).join(" to ") : "";
  const isPrecise = !precision || isMedianWithin(values, precision);
  const target = atLeast > -Infinity ? `at least ${atLeast}` : atMost < Infinity ? `at most ${atMost}` : "";
  const isMet = middle >= atLeast && middle <= atMost;
  if (!isMet || !isPrecise) process.exitCode = 1;
  console.log(
    [
      measure.padEnd(72),
      short(middle).padStart(7),
      spread.padEnd(16),
      target && `${target}: ${isMet ? "met" : "MISSED"}`,
      precision ? `(95% interval, ${values.length} rounds${isPrecise ? "" : ": TOO WIDE"})` : "",
    ]
      .join("  ")
      .trimEnd(),
  );
}

/** Runs each contender once in every round, starting one later each time. Gives each one's results. */
export async function interleave(rounds, contenders) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const index of names.keys()) {
      const name = names[(index + round) % names.length];
      results[name].push(await contenders[name]());
    }
  }
  return results;
}

/** The range that holds the true median with 95% confidence, whatever the distribution. It needs six values. */
export function medianInterval(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const outside = Math.max(0, Math.floor((sorted.length - 1.96 * Math.sqrt(sorted.length)) / 2) - 1);
  return [sorted[outside], sorted.at(-1 - outside)];
}

export const isMedianWithin = (values, share) =>
  medianInterval(values).every((end) => Math.abs(end / median(values) - 1) <= share);
