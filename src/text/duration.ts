const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const DURATION = /^(\d{1,6}(ms|s|m|h|d)){1,5}$/;

/** Milliseconds in a duration such as `10s` or `1h30m`; NaN for anything else. */
export function parseDuration(text: string): number {
  if (!DURATION.test(text)) return NaN;
  let total = 0;
  for (const [, amount, unit = ""] of text.matchAll(/(\d+)(ms|s|m|h|d)/g)) total += Number(amount) * (UNITS[unit] ?? 0);
  return total;
}

export function formatDuration(milliseconds: number): string {
  let rest = Math.max(0, milliseconds);
  let text = "";
  for (const [unit, size] of Object.entries(UNITS).reverse()) {
    if (rest >= size) text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text || "0s";
}
