// Tells what a table's columns, or a structured log's fields, are for. A name is trusted only if
// the values in the first rows bear it out.
import { ABSOLUTE_URL, isGiven } from '../http/requests.js';
import { operationOf } from '../operations.js';
import type { Field, Schema } from './schema.js';

// In lower case and without punctuation, the likeliest first. They are from W3C logs, nginx's
// variables, Caddy, Traefik, Envoy, Cloudflare, Google Cloud, pino and the Elastic Common Schema.
const NAMES = {
  target: `clientrequesturi requesturi requesturl originalurl urlfull urloriginal httpurl httptarget
    csuri url uri csuristem clientrequestpath requestpath urlpath path`,
  query: 'csuriquery urlquery querystring args query',
  host: `xhostheader cshost clientrequesthost requesthost httphost authority urldomain reqhost
    reqhostname headershost vhost host servername domain ssitename`,
  status: `scstatus edgeresponsestatus downstreamstatus elbstatuscode responsecode responsestatus
    statuscode httpstatus status`,
  bytes: `scbytes edgeresponsebytes downstreamcontentsize bodybytessent bytessent sentbytes
    responsebodybytes responsebytes responsesize responselength size bytes`,
  requestBytes: `csbytes clientrequestbytes requestcontentsize requestlength requestsize
    receivedbytes bytesreceived`,
  operation: `op operation csmethod clientrequestmethod requestmethod httpmethod method verb cmd
    command opcode optype iswrite isread`,
  perhapsOperation: 'type action event kind rw mode access accesstype iotype requesttype',
  repeats: 'opcount',
};

const STATUS = /^(?:\d{3}|0)(?:\.0)?$/;
const WHOLE_REQUEST_LINE = /^[A-Z]+ \S.* HTTP\/[\d.]+$|^[A-Z]+ \/\S*$/;

export class Roles<Row> {
  readonly #schema: Schema<Row>;

  constructor(schema: Schema<Row>) {
    this.#schema = schema;
  }

  /** The path or URL. */
  get target(): Field<Row> | undefined {
    return this.#named('target').find((field) => this.holdsTargets(field));
  }

  /** The field that is like `GET /a HTTP/1.1`. */
  get requestLine(): Field<Row> | undefined {
    return this.#schema.fields.find((field) => this.holdsRequestLines(field));
  }

  get query(): Field<Row> | undefined {
    return this.#named('query')[0];
  }

  get host(): Field<Row> | undefined {
    // Beside a request's own `host`, one at the top is the machine that wrote the log.
    const hosts = this.#named('host').filter((field) => this.#values(field).length > 0);
    return hosts.find(({ name }) => /^req\w*\./.test(name)) ?? hosts[0];
  }

  get status(): Field<Row> | undefined {
    return this.#named('status').find((field) => this.#mostly(field, (text) => STATUS.test(text)));
  }

  /** The response's size. */
  get bytes(): Field<Row> | undefined {
    return this.#named('bytes').find(({ name }) => !/(^|\.)req(uest)?\./.test(name));
  }

  /** How many requests a row stands for. */
  get repeats(): Field<Row> | undefined {
    return this.#named('repeats')[0];
  }

  /** The field whose values are known operations. */
  operation(except: readonly Field<Row>[]): Field<Row> | undefined {
    const isFree = ({ name }: Field<Row>) => except.every((other) => other.name !== name);
    const hasSome = (field: Field<Row>) => this.#values(field).some(operationOf);
    const hasOnly = (field: Field<Row>) => hasSome(field) && this.#values(field).every(operationOf);
    const hasRead = (field: Field<Row>) =>
      this.#values(field).some((word) => word.length > 1 && operationOf(word) === 'read');
    const { fields, isNumbered } = this.#schema;
    return [
      ...this.#named('operation').filter(hasSome),
      ...this.#named('perhapsOperation').filter(hasOnly),
      ...fields.filter((field) => hasOnly(field) && (isNumbered || hasRead(field))),
    ].find(isFree);
  }

  /** A field that is named as an operation is, whatever its values, or that may be one and has a write. */
  get namedOperation(): Field<Row> | undefined {
    const hasWrite = (field: Field<Row>) =>
      this.#values(field).some((word) => operationOf(word) === 'write');
    return this.#named('operation')[0] ?? this.#named('perhapsOperation').find(hasWrite);
  }

  isRequestSize({ name }: Field<Row>): boolean {
    // To HAProxy, `bytes_read` is the response's size. To Caddy, which has `size`, it is not.
    if (name === 'bytes_read') return this.bytes !== undefined;
    return this.#named('requestBytes').some((field) => field.name === name);
  }

  holdsTargets(field: Field<Row>): boolean {
    return this.#mostly(field, (text) => text[0] === '/' || ABSOLUTE_URL.test(text));
  }

  holdsRequestLines(field: Field<Row>): boolean {
    return this.#mostly(field, (text) => WHOLE_REQUEST_LINE.test(text));
  }

  #named(role: keyof typeof NAMES): Field<Row>[] {
    const { fields } = this.#schema;
    const endings = fields.map(({ name }) => endingsOf(name));
    return NAMES[role]
      .split(/\s+/)
      .flatMap((name) => fields.filter((_, index) => endings[index].includes(name)));
  }

  #values(field: Field<Row>): string[] {
    return this.#schema.sample.map((row) => field.read(row)).filter(isGiven);
  }

  #mostly(field: Field<Row>, fits: (text: string) => boolean): boolean {
    const values = this.#values(field);
    return values.filter(fits).length > values.length / 2;
  }
}

/** `http.status_code` is known by `httpstatuscode` and by `statuscode`. */
function endingsOf(name: string): string[] {
  const parts = name
    .toLowerCase()
    .replace(/[^a-z\d.]/g, '')
    .split('.')
    .slice(-3);
  return parts.map((_, start) => parts.slice(start).join(''));
}
