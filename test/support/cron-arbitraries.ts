import fc from "fast-check";

const pick = fc.constantFrom;
const rarely = (wrong, right, odds = 12) =>
  fc.oneof({ weight: 1, arbitrary: wrong }, { weight: odds, arbitrary: right });

function field(min, max, names = []) {
  const value = rarely(
    pick(`${min - 1}`, `${max + 1}`, `+${min}`, `0${max}`, "L", "mon", "JAN", "1#2", ""),
    fc.oneof(fc.integer({ min, max }).map(String), pick(`${min}`, ...names)),
  );
  const range = fc.oneof(
    { weight: 4, arbitrary: pick("*", "*", "?") },
    { weight: 3, arbitrary: value },
    fc.tuple(value, pick(`${max}`, `${min}`)).map((ends) => ends.join("-")),
  );
  const entry = fc
    .tuple(range, rarely(pick("/0", "/", "/x", "/2/2", "-", "/+2"), pick("", "", "", "/2", "/100"), 40))
    .map((parts) => parts.join(""));
  return fc.array(entry, { minLength: 1, maxLength: 2 }).map((entries) => entries.join());
}

const fields = fc.tuple(
  field(0, 59),
  field(0, 23),
  field(1, 31),
  field(1, 12, ["jan", "Dec"]),
  field(0, 6, ["SUN", "sat"]),
);
const schedule = fc.oneof(
  {
    weight: 6,
    arbitrary: fc
      .tuple(
        rarely(pick(" ", "0 ", "TZ=UTC ", "CRON_TZ=UTC "), pick("")),
        fields,
        pick(" ", " ", "  ", "\t"),
        rarely(pick(" ", "\n", " *"), pick("")),
      )
      .map(([before, parts, gap, after]) => before + parts.join(gap) + after),
  },
  pick(
    "@daily",
    "@hourly",
    "@weekly",
    "@monthly",
    "@yearly",
    "@annually",
    "@midnight",
    "@reboot",
    "@Daily",
    " @daily",
    "@daily ",
    "* * * *",
    "@constructor",
  ),
  fc
    .string({ unit: pick("1", "30", ".5", "h", "m", "s", "ms", "us", "d", "-", " ", "0"), maxLength: 4 })
    .map((text) => `@every ${text}`),
);

/** Zones that have been in the IANA database for many years, so that its version on this machine does not matter. */
const zone = pick(
  "Europe/Berlin",
  "America/New_York",
  "America/Argentina/Buenos_Aires",
  "America/Port_of_Spain",
  "Asia/Kolkata",
  "Asia/Tokyo",
  "Australia/Lord_Howe",
  "Etc/UTC",
  "Etc/GMT+5",
  "UTC",
  "GMT",
  "US/Pacific",
  "CET",
  "EST5EDT",
);
const timeZone = fc.oneof(
  { weight: 6, arbitrary: fc.constant(undefined) },
  { weight: 3, arbitrary: zone },
  fc
    .tuple(
      zone,
      pick(
        (name) => name.toLowerCase(),
        (name) => name.toUpperCase(),
        (name) => `${name}x`,
        (name) => ` ${name}`,
      ),
    )
    .map(([name, change]) => change(name)),
  pick(
    "",
    "Local",
    "PST",
    "IST",
    "CEST",
    "+01:00",
    "+0100",
    "UTC+1",
    "Europe",
    "Europe/../UTC",
    "Berlin",
    "America/New York",
  ),
);

/** A CronJob's schedule and time zone, each right or wrong in the ways that people write them. */
export const anyTiming = fc.record({ schedule, timeZone }).map((spec) => JSON.parse(JSON.stringify(spec)));
