import type { Attr, Document, Element, Node } from '@xmldom/xmldom';
import { checkObject, checkOptionNames, checkString } from '../../support/checks.js';
import { describe, mustBe, reasonOf } from '../../support/wording.js';
import type { CacheEndpoint } from '../endpoint/cache-endpoint.js';
import { InvalidBodyError } from '../errors.js';
import type { AsyncStep } from '../exchange.js';
import { type ReplacerKey, textReplacer } from '../replacers.js';
import { loadPeers } from './peers.js';
import { splitProlog, Xml } from './xml.js';

/** The options of `replaceXPath`. */
export interface ReplaceXPathOptions {
  /** The namespace of each prefix in the XPath. Default: those that the body's root declares. */
  namespaces?: Readonly<Record<string, string>> | undefined;
}

const MARKUP = /^\s*<[\p{L}_:?!]/u;

/**
 * A step that puts the value cached under `key` in place of the nodes that an XPath 1.0 expression
 * selects in the body. A value that starts with a tag replaces an element as XML; any other value,
 * and whatever goes into an attribute or a text node, is escaped. If there is no value or no node,
 * the exchange stays as it is. Needs the packages `@xmldom/xmldom` and `xpath`.
 *
 * @example
 * const fillIn = replaceXPath(fragments, 'address', '/order/address');
 *
 * @throws RangeError if `xpath` is malformed or does not select nodes.
 */
export function replaceXPath(
  endpoint: CacheEndpoint | string,
  key: ReplacerKey,
  xpath: string,
  options: ReplaceXPathOptions = {},
): AsyncStep {
  checkString(xpath, 'xpath');
  const namespaces = readNamespaces(options);
  const peers = loadPeers();
  const xml = new Xml(peers.xmldom);
  const select = compile(xpath, () => {
    const selector = peers.xpath.parse(xpath);
    // Only evaluating it shows that it gives a number, say, in place of nodes.
    selector.select({ node: xml.parse('<trial/>', 'The trial'), namespaces: (prefix) => prefix });
    return (node: Document) =>
      selector.select({
        node,
        namespaces: (prefix) =>
          namespaces.get(prefix) ?? node.documentElement?.lookupNamespaceURI(prefix) ?? undefined,
      });
  });

  return textReplacer(endpoint, key, (body, value) => {
    const [prolog, rest] = splitProlog(body);
    const document = xml.parse(rest, 'The body');
    try {
      const nodes = select(document).map((node) =>
        node === document ? (document.documentElement as Element) : node,
      );
      if (nodes.length === 0) return body;
      const isMarkup = MARKUP.test(value) && nodes.some(takesMarkup);
      const markup = isMarkup ? xml.parseFragment(value, 'The cached value') : undefined;
      for (const node of nodes) replaceNode(node, value, takesMarkup(node) ? markup : undefined);
      return prolog + xml.serialize(document);
    } catch (cause) {
      if (cause instanceof InvalidBodyError) throw cause;
      const problem = `Cannot replace ${describe(xpath)} in the body: ${reasonOf(cause)}.`;
      throw new InvalidBodyError(problem, { cause });
    }
  });
}

function readNamespaces(options: ReplaceXPathOptions): Map<string, string> {
  checkOptionNames(options, 'replaceXPath', ['namespaces']);
  const { namespaces = {} } = options;
  const pairs = Object.entries(checkObject(namespaces, 'namespaces', 'an object of URIs'));
  return new Map(pairs.map(([prefix, uri]) => [prefix, checkString(uri, `namespaces.${prefix}`)]));
}

function compile<Compiled>(xpath: string, attempt: () => Compiled): Compiled {
  try {
    return attempt();
  } catch (cause) {
    const problem = mustBe('xpath', 'an XPath 1.0 expression that selects nodes', xpath);
    throw new RangeError(`${problem} ${reasonOf(cause)}.`, { cause });
  }
}

function takesMarkup(node: Node): boolean {
  return node.nodeType === node.ELEMENT_NODE || node.nodeType === node.COMMENT_NODE;
}

function replaceNode(node: Node, text: string, markup: readonly Node[] | undefined): void {
  if (node.nodeType === node.ATTRIBUTE_NODE) {
    const { ownerElement, namespaceURI, name } = node as Attr;
    ownerElement?.setAttributeNS(namespaceURI, name, text);
    return;
  }
  const document = node.ownerDocument as Document;
  const { parentNode, nextSibling } = node;
  if (!parentNode) throw new TypeError('It selects a namespace, which has no place in the text');
  const parts = markup?.map((part) => document.importNode(part, true));
  // The old node goes first, since a document cannot have two roots even for a moment.
  parentNode.removeChild(node);
  for (const part of parts ?? [document.createTextNode(text)]) {
    parentNode.insertBefore(part, nextSibling);
  }
}
