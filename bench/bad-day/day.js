// What happens on the day, and when. Times are in milliseconds from its start.

export const NODES = 4;
export const KEYS = 100;
export const REQUESTS_PER_SECOND = 400;

/** What each contender is asked for, as far as it has the settings. */
export const TTL = 2_000;
export const GRACE = 3_600_000;
export const SOFT_TIMEOUT = 50;
export const RETRY_AFTER = 1_000;
export const RECONNECT_AFTER = 100;

const HEALTHY = { delay: 10, fails: false };

const STORY = [
  ['normal', 3_000, HEALTHY],
  ['slow', 4_000, { delay: 800, fails: false }],
  ['failing', 5_000, { delay: 10, fails: true }],
  ['recovered', 4_000, HEALTHY],
  ['no Redis', 4_000, HEALTHY],
  ['Redis back', 4_000, HEALTHY],
];

export const PHASES = [];
for (const [name, length, backend] of STORY) {
  const start = PHASES.at(-1)?.end ?? 0;
  PHASES.push({ name, start, end: start + length, backend });
}

export const END = PHASES.at(-1).end;

export const phaseNamed = (name) => PHASES.find((phase) => phase.name === name);

export const phaseAt = (time) => PHASES.find(({ end }) => time < end) ?? PHASES.at(-1);

/** Wall-clock time, on which the processes agree, to a fraction of a millisecond. */
export const now = () => performance.timeOrigin + performance.now();
