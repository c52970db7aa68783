// Lets concurrent misses wait for one request to the origin. A waiter is never handed the leader's
// response. It is only told when to look in storage again, so the rules that guard hits against
// private and varying responses guard it too.
import type { Cache } from '../cache/cache.js';
import { createCache } from '../cache/create-cache.js';
import type { Clock } from '../time/clock.js';
import { setTimer } from '../time/timer.js';
import type { Settings } from './settings.js';

/** How long, and for how many characters of keys, to remember that waiting was in vain. */
const FUTILE_FOR = 60_000;
const FUTILE_CHARACTERS = 2 ** 20;

/**
 * How an origin request ended. It is `'unshareable'` if the response can serve no other request, `'failed'`
 * if the origin did, and `'abandoned'` if there is no response for reasons of its own.
 */
export type Outcome = 'stored' | 'unshareable' | 'failed' | 'abandoned';

/** Which requests could share a response. */
export interface FlightKey {
  readonly key: string;
  /** Narrower than `key`. That users get personal pages says nothing about anonymous requests. */
  readonly audience: string;
}

/** One request to the origin that other requests may wait for. */
export class Flight {
  readonly landed: Promise<Outcome>;
  /** The position of the purge log when it began. */
  readonly since: number;
  deadline = Infinity;
  private readonly clock: Clock;
  private readonly onLanding: (outcome: Outcome) => void;
  private release!: (outcome: Outcome) => void;
  private cancelTimer: (() => void) | undefined;

  constructor(since: number, clock: Clock, onLanding: (outcome: Outcome) => void) {
    this.landed = new Promise((resolve) => {
      this.release = resolve;
    });
    this.since = since;
    this.clock = clock;
    this.onLanding = onLanding;
  }

  /** Lets the waiters go after `delay` at the latest. */
  limit(delay: number): void {
    const deadline = this.clock.now() + delay;
    if (deadline >= this.deadline) return;
    this.deadline = deadline;
    this.cancelTimer?.();
    this.cancelTimer = setTimer(this.clock, () => this.land('unshareable'), delay);
  }

  /** A request that outlasts its limit lands twice. The second time only corrects what was learnt. */
  land(outcome: Outcome): void {
    this.deadline = -Infinity;
    this.cancelTimer?.();
    this.onLanding(outcome);
    this.release(outcome);
  }
}

export class SingleFlight {
  private readonly underWay = new Map<string, Flight>();
  /** Without this, every request for a page that is never stored would first wait for another. */
  private readonly futile: Cache<string, true>;
  private readonly clock: Clock;

  constructor({ clock }: Settings) {
    this.clock = clock;
    this.futile = createCache({
      maximumWeight: FUTILE_CHARACTERS,
      weigher: (audience) => audience.length,
      expireAfterWrite: FUTILE_FOR,
      clock,
    });
  }

  find({ key }: FlightKey): Flight | undefined {
    const flight = this.underWay.get(key);
    // A host that freezes between requests may never fire the timer.
    if (flight && flight.deadline <= this.clock.now()) flight.land('unshareable');
    return this.underWay.get(key);
  }

  isFutile({ audience }: FlightKey): boolean {
    return this.futile.has(audience);
  }

  /** Begins a flight that others can find for `openFor` milliseconds. */
  begin({ key, audience }: FlightKey, since: number, openFor: number): Flight {
    const flight = new Flight(since, this.clock, (outcome) => {
      if (this.underWay.get(key) === flight) this.underWay.delete(key);
      if (outcome === 'unshareable') this.futile.set(audience, true);
      if (outcome === 'stored') this.futile.delete(audience);
    });
    if (openFor > 0) {
      this.underWay.set(key, flight);
      flight.limit(openFor);
    }
    return flight;
  }
}
