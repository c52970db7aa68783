// A bad day for the backend, on a simulated clock so that two minutes pass in a moment.
import { setImmediate as settle } from 'node:timers/promises';
import { createCache } from 'cortado';
import { ManualClock } from 'cortado/testing';

export const PRODUCTS = 20;
export const TICK = 10;
const PHASE_LENGTH = 30_000;
const PHASES = [
  { name: 'normal', delay: 20 },
  { name: 'slow', delay: 2_000 },
  { name: 'failing', delay: 20, fails: true },
  { name: 'recovered', delay: 20 },
];

export const PLAIN = { expireAfterWrite: '10s' };
export const PREPARED = { ...PLAIN, staleIfError: '1h', softTimeout: '50ms', retryAfter: '5s' };

/** Sends one request every tick, and returns what the callers and the backend saw in each phase. */
export async function liveThroughBadDay(options) {
  const clock = new ManualClock();
  const phases = PHASES.map((phase) => ({ ...phase, errors: 0, backendCalls: 0, latencies: [] }));
  const phaseNow = () => phases[Math.floor(clock.now() / PHASE_LENGTH)];

  const products = createCache({
    ...options,
    clock,
    // Failures that a stale value hides from the callers come here. A real service would log them.
    onError() {},
    async loader(id) {
      const phase = phaseNow();
      phase.backendCalls++;
      await new Promise((resolve) => clock.setTimer(resolve, phase.delay));
      if (phase.fails) throw new Error('The backend is down.');
      return { id, readIn: phase.name };
    },
  });

  async function request(id) {
    const [phase, start] = [phaseNow(), clock.now()];
    const product = await products.getOrLoad(id).catch(() => void phase.errors++);
    phase.latencies.push(clock.now() - start);
    phase.lastReadIn = product?.readIn;
  }

  for (let sent = 0; phaseNow(); sent++) {
    void request(sent % PRODUCTS);
    await settle();
    clock.advance(TICK);
    await settle();
  }
  products.close();

  return phases.map(({ name, errors, backendCalls, latencies, lastReadIn }) => {
    const p99 = latencies.sort((left, right) => left - right)[Math.floor(0.99 * latencies.length)];
    return { name, errors, backendCalls, p99, lastReadIn };
  });
}
