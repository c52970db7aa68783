// From a row of named fields to a request: the rules that CSV, JSON, W3C and logfmt logs share.
import { InputError } from '../../errors.js';
import { LEFT_OUT } from '../../remarks.js';
import { quote } from '../../text.js';
import type { Key, Reading, RequestSink } from '../format.js';
import { haveTimes } from '../hints.js';
import { ABSOLUTE_URL, HttpRequests, isGiven, REQUEST_LINE } from '../http/requests.js';
import { type Operation, operationOf } from '../operations.js';
import { keyFromText, parseWeight } from '../values.js';
import { type Choice, choose } from './choice.js';
import type { Field, Schema } from './schema.js';

export class RowReader<Row> {
  readonly #schema: Schema<Row>;
  readonly #sink: RequestSink;
  readonly #choice: Choice<Row>;
  /** The operations that the user calls reads, in lower case. */
  readonly #reads: ReadonlySet<string> | undefined;
  readonly #http: HttpRequests;
  #firstHost: string | undefined;

  constructor(schema: Schema<Row>, sink: RequestSink, reading: Reading) {
    this.#schema = schema;
    this.#sink = sink;
    this.#choice = choose(schema, reading, sink.remarks);
    this.#reads = reading.reads && new Set(reading.reads.map((word) => word.toLowerCase()));
    const [key] = this.#choice.keys;
    this.#http = new HttpRequests(
      sink,
      !reading.noErrors,
      `--key ${key.name} leaves the host out.`,
    );
    if (this.#choice.weighsBytes) sink.weighsBytes = true;
    sink.remarks.keysHaveTimes ||= haveTimes(schema.sample.map((row) => key.read(row) ?? ''));
  }

  read(row: Row): void {
    const { keys, operation, weight, status, repeats, isHttp } = this.#choice;
    const sink = this.#sink;
    let word = operation?.read(row);
    // A server's messages are among its requests.
    if (isHttp && operation && word === undefined && keys[0].read(row) === undefined) {
      sink.skip(LEFT_OUT.message);
      return;
    }
    if (operation && operation === this.#choice.requestLine) word = word?.split(' ', 1)[0];
    // A row that does not name an operation is a plain request.
    const kind = word === undefined || word === '' ? 'read' : this.#kindOf(word);

    if (isHttp) {
      const method = kind !== 'read' ? undefined : word?.toUpperCase() === 'HEAD' ? 'HEAD' : 'GET';
      if (!this.#http.admit(method, status?.read(row))) return;
      this.#http.add(this.#keyOf(row), weight && this.#require(row, weight, '--weight'));
    } else if (kind === 'read') {
      const key = this.#keyOf(row);
      sink.add(key, weight ? parseWeight(this.#require(row, weight, '--weight')) : 1);
    } else if (kind === 'delete') {
      sink.remove(this.#keyOf(row));
    } else {
      sink.skip(LEFT_OUT.notRead, word);
    }
    if (repeats && kind === 'read' && Number(repeats.read(row)) > 1) {
      sink.remarks.note(`Each row counts once, whatever its ${quote(repeats.name)}.`);
    }
  }

  #kindOf(word: string): Operation {
    if (this.#reads?.has(word.toLowerCase())) return 'read';
    const known = operationOf(word);
    if (this.#reads) return known === 'delete' ? known : 'other';
    if (known === undefined && !this.#choice.isHttp) {
      this.#sink.remarks.note(
        'Operations that are not known are left out. --reads names the reads.',
      );
    }
    return known ?? 'other';
  }

  #keyOf(row: Row): Key {
    const { keys, requestLine, isUrl, host, query } = this.#choice;
    if (keys.length > 1) return keys.map((field) => this.#require(row, field, '--key')).join('\0');

    let text = this.#require(row, keys[0], '--key');
    this.#schema.checkKey?.(text);
    if (keys[0] === requestLine) text = REQUEST_LINE.exec(text)?.[2] ?? text;
    if (!host && !query && !isUrl) return keyFromText(text);

    const parameters = text.includes('?') ? undefined : query?.read(row);
    if (isUrl) {
      const target = isGiven(parameters) ? `${text}?${parameters.replace(/^\?/, '')}` : text;
      return this.#http.keyOf(target, host?.read(row));
    }
    if (query && isGiven(parameters)) this.#noteMerged('query', query);
    const site = ABSOLUTE_URL.test(text) ? undefined : host?.read(row);
    this.#firstHost ??= site;
    if (host && site !== undefined && site !== this.#firstHost) this.#noteMerged('host', host);
    return keyFromText(text);
  }

  /** The key is the user's choice, so it stands, but they may have overlooked a part of the URL. */
  #noteMerged(part: string, { name }: Field<Row>): void {
    const { keys, host, query } = this.#choice;
    const whole = [host, keys[0], query].flatMap((field) => field?.name ?? []).join(',');
    const argument = /^[\w.,-]+$/.test(whole) ? whole : `'${whole}'`;
    this.#sink.remarks.note(
      `Requests that differ only in their ${part} (${quote(name)}) count as one key. ` +
        `--key ${argument} keeps them apart.`,
    );
  }

  #require(row: Row, field: Field<Row>, flag: string): string {
    const text = field.read(row);
    if (text !== undefined) return text;
    throw (
      this.#schema.explain?.(row, field.name, flag) ??
      new InputError(`the line has no field named ${quote(field.name)}`)
    );
  }
}
