import { createRequire } from 'node:module';
import type * as Xmldom from '@xmldom/xmldom';
import { peerFailure } from '../../support/peers.js';

/** A parsed XPath. The package's own types would bring the browser's globals with them. */
export interface Selector {
  select(context: {
    node: Xmldom.Node;
    namespaces: (prefix: string) => string | undefined;
  }): Xmldom.Node[];
}

export interface Peers {
  readonly xmldom: typeof Xmldom;
  readonly xpath: { parse(expression: string): Selector };
}

/** Loads the optional peers now, so that their absence shows at start-up. */
export function loadPeers(): Peers {
  const load = createRequire(import.meta.url);
  try {
    return { xmldom: load('@xmldom/xmldom'), xpath: load('xpath') };
  } catch (cause) {
    throw peerFailure('replaceXPath', ['@xmldom/xmldom', 'xpath'], cause);
  }
}
