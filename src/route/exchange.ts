import { checkFunction } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';

/** A message on its way through a route. */
export interface Exchange<Body = Untyped> {
  /** The payload, which steps read and replace. */
  body: Body;
  /** What travels with the payload. Names are case-sensitive. */
  headers: Record<string, unknown>;
  /** What steps note for one another. */
  properties: Record<string, unknown>;
}

/** A piece of a route. It changes the exchange in place, and fails it by throwing. */
export type Step = (exchange: Exchange) => unknown;

/** A step that is always asynchronous, as all of Cortado's own are. */
export type AsyncStep = (exchange: Exchange) => Promise<void>;

/** Creates an exchange, with its own copies of `headers` and `properties`. */
export function createExchange(
  body?: unknown,
  headers?: Readonly<Record<string, unknown>>,
  properties?: Readonly<Record<string, unknown>>,
): Exchange {
  return { body, headers: { ...headers }, properties: { ...properties } };
}

/** A step that runs these in order, each after the last has finished, until one fails. */
export function pipeline(...steps: Step[]): AsyncStep {
  for (const [at, step] of steps.entries()) checkFunction(step, `Step ${at + 1} of the pipeline`);
  return async (exchange) => {
    for (const step of steps) await step(exchange);
  };
}
