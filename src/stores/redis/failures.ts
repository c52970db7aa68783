// What a client's errors mean, and how they are worded for the user.
import { reasonOf } from '../../support/wording.js';
import { StoreError, StoreFullError, StoreUnavailableError } from '../errors.js';

/** Answers that show a healthy server refusing one command. */
const REFUSAL = /^(ERR|OOM|NOPERM|WRONGTYPE)\b/;
/** A moving slot's answers, bare or as a client words them when it gives up. Nothing was run. */
const REDIRECTION =
  /^(TRYAGAIN|ASK|MOVED|Cannot find node) |^Too many Cluster redirections($|.*\b(TRYAGAIN|ASK|MOVED) )/;
/** Inside a script, Redis words a lack of permission differently in each version. */
const FORBIDDEN = /\bNOPERM\b|\bACL failure|user executing the script can't/;

export const isRefusal = (cause: unknown) => REFUSAL.test(reasonOf(cause));
export const isRedirection = (cause: unknown) => REDIRECTION.test(reasonOf(cause));
export const isUnknownScript = (cause: unknown) => reasonOf(cause).startsWith('NOSCRIPT');

export function slotIsMoving(timeout: number): StoreUnavailableError {
  return new StoreUnavailableError(
    `Redis is up, but held a command back for longer than timeout (${timeout} ms). ` +
      'It does that while a slot is being moved to another server.',
  );
}

export function circuitIsOpen(cause: unknown): StoreUnavailableError {
  return new StoreUnavailableError(
    `Redis is down, so nothing is sent until it answers again. Last failure: ${reasonOf(cause)}.`,
    { cause },
  );
}

export function serverIsLost(cause: unknown): StoreUnavailableError {
  return new StoreUnavailableError(
    `Redis is down: the client has lost its connection, and a new one failed: ${reasonOf(cause)}.`,
    { cause },
  );
}

export function toStoreError(cause: unknown): StoreError {
  if (cause instanceof StoreError) return cause;
  const reason = reasonOf(cause);
  if (/\bOOM command not allowed/.test(reason)) {
    const advice = 'Raise its maxmemory, or set a maxmemory-policy that evicts.';
    return new StoreFullError(`Redis is out of memory. ${advice}`, { cause });
  }
  const advice = FORBIDDEN.test(reason)
    ? ' Its ACL must allow this user the keys ~PREFIX:* and the channels &PREFIX:*, and scripts.'
    : '';
  return new StoreUnavailableError(`A command to Redis failed: ${reason}.${advice}`, { cause });
}
