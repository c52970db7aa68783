import type { EvictionPolicy } from '../../eviction/bound.js';
import { checkOptionNames, checkString } from '../../support/checks.js';
import { describe, mustBe } from '../../support/wording.js';
import { toMilliseconds } from '../../time/duration.js';
import { type CacheOperation, OPERATIONS, operationNamed } from './headers.js';

const URI = /^cache:(?:\/\/)?([^?/][^?]*)(?:\?(.*))?$/s;
const POLICY = /^(?:MemoryStoreEvictionPolicy\.)?(LRU|LFU|FIFO)$/i;

const READERS = {
  maxElementsInMemory: readCount,
  memoryStoreEvictionPolicy: readPolicy,
  eternal: readBoolean,
  timeToLiveSeconds: readCount,
  timeToIdleSeconds: readCount,
  overflowToDisk: readBoolean,
  diskPersistent: readBoolean,
  diskExpiryThreadIntervalSeconds: readCount,
  staleIfError: readDuration,
  softTimeout: readDuration,
  retryAfter: readDuration,
  cacheManagerFactory: (text: string) => text.replace(/^#/, ''),
  operation: readOperation,
  key: (text: string) => text,
};

type ParameterName = keyof typeof READERS;

/** What an endpoint's URI says. */
export type EndpointAddress = { readonly cacheName: string } & {
  readonly [Name in ParameterName]?: ReturnType<(typeof READERS)[Name]>;
};

/** With `eternal`, nothing expires, in memory or on disk. */
const IRRELEVANT_IF_ETERNAL = [
  'timeToLiveSeconds',
  'timeToIdleSeconds',
  'diskExpiryThreadIntervalSeconds',
];

/** `URL` will not do: it takes Camel's `=#name` for a fragment, and restricts the cache's name. */
export function parseUri(uri: string, warn: (message: string) => unknown): EndpointAddress {
  const [, name, query = ''] = URI.exec(checkString(uri, "An endpoint's URI").trim()) ?? [];
  if (name === undefined) {
    throw new RangeError(mustBe("An endpoint's URI", 'like cache://name?option=value', uri));
  }
  const cacheName = decode(name, "The cache's name");
  const owner = `The endpoint of cache ${describe(cacheName)}`;
  const texts = splitQuery(query, owner);
  checkOptionNames(Object.fromEntries(texts), owner, Object.keys(READERS));

  const isEternal = texts.get('eternal')?.toLowerCase() === 'true';
  const address: Record<string, unknown> = { cacheName };
  for (const [option, text] of texts) {
    try {
      address[option] = READERS[option as ParameterName](text, `${owner}: ${option}`);
    } catch (error) {
      if (!isEternal || !IRRELEVANT_IF_ETERNAL.includes(option)) throw error;
      warn(`${(error as Error).message} It is ignored, because eternal is true.`);
    }
  }
  return address as EndpointAddress;
}

function splitQuery(query: string, owner: string): Map<string, string> {
  const texts = new Map<string, string>();
  for (const pair of query.split('&')) {
    if (pair.trim() === '') continue;
    const [head, ...rest] = pair.split('=');
    const option = head.trim();
    if (texts.has(option)) throw new TypeError(`${owner} sets ${option} twice. Remove one.`);
    texts.set(option, decode(rest.join('=').trim(), `${owner}: ${option}`));
  }
  return texts;
}

function decode(text: string, name: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new RangeError(mustBe(name, 'percent-encoded, with %25 for a percent sign', text));
  }
}

function readCount(text: string, name: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new RangeError(mustBe(name, 'a whole number from 0 up', text));
}

/** It needs its unit: a bare number is milliseconds in code, but seconds in Camel's options. */
function readDuration(text: string, name: string): number {
  return text === '0' ? 0 : toMilliseconds(text, name);
}

function readBoolean(text: string, name: string): boolean {
  if (/^(?:true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  throw new RangeError(mustBe(name, 'true or false', text));
}

function readPolicy(text: string, name: string): EvictionPolicy {
  const policy = POLICY.exec(text)?.[1];
  if (policy === undefined) throw new RangeError(mustBe(name, 'LRU, LFU or FIFO', text));
  return policy.toLowerCase() as EvictionPolicy;
}

function readOperation(text: string, name: string): CacheOperation {
  const operation = operationNamed(text);
  if (operation) return operation;
  throw new RangeError(mustBe(name, `one of ${OPERATIONS.join(', ')}`, text));
}
