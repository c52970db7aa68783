import type { ManagedCache } from '../../manager/managed-cache.js';
import { mustBe } from '../../support/wording.js';
import { keyIn } from '../caches.js';
import { InvalidBodyError, InvalidHeaderError } from '../errors.js';
import type { Exchange } from '../exchange.js';
import { publishCleared } from './consumers.js';
import {
  CACHE_ELEMENT_WAS_FOUND,
  CACHE_KEY,
  CACHE_OPERATION,
  OPERATIONS,
  operationNamed,
} from './headers.js';
import type { EndpointAddress } from './uri.js';

/** Carries out the operation in an exchange's headers, or failing that in the endpoint's URI. */
export async function produce(
  cache: ManagedCache,
  exchange: Exchange,
  address: EndpointAddress,
): Promise<void> {
  const word = exchange.headers[CACHE_OPERATION] ?? address.operation;
  const operation = operationNamed(word);
  if (operation === undefined) {
    const expected = `one of ${OPERATIONS.join(', ')}`;
    throw new InvalidHeaderError(mustBe(`The header ${CACHE_OPERATION}`, expected, word));
  }
  if (operation === 'DELETEALL') {
    await cache.clear();
    return publishCleared(cache);
  }

  const given = exchange.headers[CACHE_KEY] ?? address.key;
  if (given === undefined) {
    throw new InvalidHeaderError(`${operation} needs a key. Set the header ${CACHE_KEY}.`);
  }
  const key = keyIn(cache, given);
  switch (operation) {
    case 'ADD':
    case 'UPDATE':
      if (exchange.body === undefined || exchange.body === null) {
        throw new InvalidBodyError(`${operation} needs a body. To remove the key, use DELETE.`);
      }
      return cache.set(key, exchange.body);
    case 'DELETE':
      await cache.delete(key);
      return;
    case 'CHECK':
      return markFound(exchange, await cache.has(key));
    case 'GET': {
      const value = await cache.get(key);
      if (value !== undefined) exchange.body = value;
      return markFound(exchange, value !== undefined);
    }
  }
}

function markFound({ headers }: Exchange, wasFound: boolean): void {
  if (wasFound) headers[CACHE_ELEMENT_WAS_FOUND] = true;
  else delete headers[CACHE_ELEMENT_WAS_FOUND];
}
