// Whether a response is stored, and as what. It is judged by the head that goes out, after the last
// word of middleware in front of the cache, and stored as the handler made it, since that middleware
// will have its say again on every hit.
import { separate } from './edits.js';
import type { Fields, OriginHead } from './messages.js';
import type { CacheRequest } from './request.js';
import { Directives } from './rules/directives.js';
import { codingsOf, endToEnd, tokensOf } from './rules/fields.js';
import { CACHEABLE_BY_DEFAULT, Freshness, type Timing } from './rules/freshness.js';
import { mayHideNonce, noncesOf } from './rules/nonces.js';
import { type Refusal, refusalOf } from './rules/storability.js';
import { selectorsOf } from './rules/vary.js';
import type { Settings } from './settings.js';
import { type StoredResponse, Variant } from './variant.js';

/** A response whose body is yet to come. */
export interface Candidate {
  readonly refusal: Refusal | undefined;
  readonly variant: Variant;
  /** The CSP nonces of this request alone, which the body must not hold. */
  readonly nonces: readonly string[];
}

/** `own` is the head as the handler left it, and `final` as the client gets it. */
export function admit(
  request: CacheRequest,
  own: OriginHead,
  final: OriginHead,
  timing: Timing,
  settings: Settings,
): Candidate {
  const { status, statusText, removed = [], payload } = own;
  const { fields, edits } = separate(endToEnd(own.fields), request.front, removed, settings);
  if (!fields.has('date')) fields.set('date', new Date(timing.receivedAt).toUTCString());

  const frontPolicy = new Map<string, string>();
  for (const name of policyNames(settings)) {
    const value = final.fields.get(name) ?? own.fields.get(name);
    if (value !== undefined && value !== fields.get(name)) frontPolicy.set(name, value);
  }
  const vary = variedNames(own.fields, final.fields);
  const judged = {
    ...own,
    fields: new Map([...own.fields, ...frontPolicy, ['vary', vary.join()]]),
    cookies: [...own.cookies, ...final.cookies],
  };
  const freshness = new Freshness(judged, timing, settings);
  // One client often holds the credentials of several users, and so does one tenant.
  const isPersonal = freshness.directives.has('private') || judged.cookies.length > 0;
  if (!settings.shared && (request.partition === undefined || isPersonal)) {
    vary.push('authorization', 'cookie');
  }

  const handlers = noncesOf(own.fields);
  const nonces = [
    ...request.nonces(),
    ...noncesOf(final.fields).filter((nonce) => !handlers.includes(nonce)),
  ];
  const response: StoredResponse = {
    ...timing,
    status,
    statusText,
    fields,
    edits,
    frontPolicy,
    payload,
    body: new Uint8Array(),
    selectors: selectorsOf(request, [...new Set(vary)].sort()),
    scope: request.scope,
  };
  const refusal =
    refusalOf(request, judged, freshness, settings) ??
    refusalOfChange(own, final, settings) ??
    (isAccidental(request, own, frontPolicy, settings) ? 'error' : undefined) ??
    (nonces.length > 0 && mayHideNonce(own.fields) ? 'nonce' : undefined);
  return { refusal, variant: new Variant(response, settings), nonces };
}

/** The variant with the body that has now come. */
export function withBody({ response }: Variant, content: Uint8Array, settings: Settings): Variant {
  const { status } = response;
  const body = status === 204 || status === 205 ? new Uint8Array() : content;
  const fields = new Map(response.fields);
  if (!fields.has('content-length') && status !== 204) {
    fields.set('content-length', String(body.length));
  }
  return new Variant({ ...response, fields, body }, settings);
}

function lifetimeNames({ targetedHeader }: Settings): string[] {
  return ['cache-control', 'expires', ...(targetedHeader ? [targetedHeader] : [])];
}

function policyNames(settings: Settings): string[] {
  return [...lifetimeNames(settings), settings.tagHeader];
}

function variedNames(own: Fields, final: Fields): string[] {
  // A compressor in front works on each hit, so the stored bytes do not depend on what it adds.
  const added = tokensOf(final.get('vary')).filter((name) => name !== 'accept-encoding');
  // And not every compressor behind says what its bytes depend on.
  const implied = codingsOf(own).length > 0 ? ['accept-encoding'] : [];
  return [...tokensOf(own.get('vary')), ...added, ...implied];
}

/** Where the handler and the middleware in front disagree, the more careful of them is right. */
function refusalOfChange(
  own: OriginHead,
  final: OriginHead,
  { shared }: Settings,
): Refusal | undefined {
  if (own.status !== final.status) return 'status';
  const [before, after] = [own, final].map(({ fields }) => fields.get('cache-control') ?? '');
  if (before === after) return undefined;
  const both = Directives.parse(`${before}, ${after}`);
  if (both.has('no-store')) return 'no-store';
  return shared && both.has('private') ? 'private' : undefined;
}

/** Whether it is an error under a lifetime that was meant for the page. */
function isAccidental(
  { front }: CacheRequest,
  { status, fields, isFailure }: OriginHead,
  frontPolicy: Fields,
  settings: Settings,
): boolean {
  if (status < 400 || CACHEABLE_BY_DEFAULT.has(status)) return false;
  const isHandlers = (name: string): boolean =>
    fields.has(name) && fields.get(name) !== front.get(name) && !frontPolicy.has(name);
  return isFailure === true || !lifetimeNames(settings).some(isHandlers);
}
