import type { Document, Element, Node } from '@xmldom/xmldom';
import { reasonOf } from '../../support/wording.js';
import { InvalidBodyError } from '../errors.js';
import type { Peers } from './peers.js';

const PROLOG = /^\uFEFF?(?:\s*<\?xml\s[^>]*\?>\s*)?/;

/**
 * Splits off the byte order mark and the XML declaration. The parser would make a node of the
 * declaration, which an XPath could select and the serializer refuses.
 */
export function splitProlog(text: string): [prolog: string, rest: string] {
  const rest = text.replace(PROLOG, '');
  return [text.slice(0, text.length - rest.length), rest];
}

/**
 * Reads and writes XML 1.0 strictly. The parser opens no file or address and expands only the five
 * predefined entities, so a reference to any other is an error.
 */
export class Xml {
  private readonly xmldom: Peers['xmldom'];

  constructor(xmldom: Peers['xmldom']) {
    this.xmldom = xmldom;
  }

  /** Errors call the text `name`. */
  parse(text: string, name: string): Document {
    let problem: string | undefined;
    const parser = new this.xmldom.DOMParser({
      // The default is XML 1.1's rule, which would turn U+0085 and U+2028 into line feeds.
      normalizeLineEndings: (source) => source.replace(/\r\n?/g, '\n'),
      onError(_level, message) {
        // U+FFFD is legal. The parser's other warnings are of mistakes that it would guess at.
        if (message.startsWith('Unicode replacement character')) return;
        problem ??= message;
        throw new SyntaxError(message);
      },
    });
    try {
      return parser.parseFromString(text, 'text/xml');
    } catch (cause) {
      const reason = reasonOf(problem ?? cause);
      throw new InvalidBodyError(`${name} is not well-formed XML: ${reason}.`, { cause });
    }
  }

  /** The nodes of a document or a fragment, which unlike a document may have several roots. */
  parseFragment(text: string, name: string): Node[] {
    const wrapped = `<fragment>${splitProlog(text)[1].trim()}</fragment>`;
    return [...(this.parse(wrapped, name).documentElement as Element).childNodes];
  }

  serialize(document: Document): string {
    const text = new this.xmldom.XMLSerializer().serializeToString(document, {
      requireWellFormed: true,
    });
    // The serializer leaves a carriage return bare, and the next parser would drop it.
    return text.replaceAll('\r', '&#13;');
  }
}
