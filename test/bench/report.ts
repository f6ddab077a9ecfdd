export const quantile = (values, q) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * q))];
export const median = (values) => quantile(values, 0.5);

/** Round by round, so that a machine whose speed drifts affects both sides alike. */
export const ratios = (ours, theirs) => ours.map((value, round) => value / theirs[round]);

const short = (value) => String(Number(value.toPrecision(3)));

/** Prints the median with its spread, and whether it meets the target. */
export function report(measure, samples, { atLeast = -Infinity, atMost = Infinity } = {}) {
  const values = [samples].flat();
  const middle = median(values);
  const spread = values.length > 1 ? `${short(Math.min(...values))} to ${short(Math.max(...values))}` : "";
  const target = atLeast > -Infinity ? `at least ${atLeast}` : atMost < Infinity ? `at most ${atMost}` : "";
  const isMet = middle >= atLeast && middle <= atMost;
  if (!isMet) process.exitCode = 1;
  console.log(
    [
      measure.padEnd(72),
      short(middle).padStart(7),
      spread.padEnd(16),
      target && `${target}: ${isMet ? "met" : "MISSED"}`,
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
