// Which responses may be kept: RFC 9111 §3, made stricter where one user's data is at stake.
import type { OriginHead } from '../messages.js';
import type { CacheRequest } from '../request.js';
import type { Settings } from '../settings.js';
import { parseCount, tokensOf } from './fields.js';
import type { Freshness } from './freshness.js';
import { hasValidator } from './validators.js';

/** Why a response is not stored. It is the `detail` of `Cache-Status`. */
export type Refusal =
  | 'no-store'
  | 'private'
  | 'authorization'
  | 'cookie'
  | 'set-cookie'
  | 'status'
  | 'redirect'
  | 'vary'
  | 'no-lifetime'
  | 'stream'
  | 'too-large'
  | 'nonce'
  | 'error'
  | 'should-store'
  | 'purged'
  | 'aborted';

/** These answer the ranges or conditions of one request, and say nothing to the next. */
const REQUEST_BOUND = new Set([206, 304, 412, 416]);

/** The final statuses that RFC 9110 defines. */
const UNDERSTOOD = /^(?:20[0-6]|30[0-578]|40\d|41[0-7]|42[126]|50[0-5])$/;

const ENDLESS = /^\s*(?:text\/event-stream|multipart\/x-mixed-replace)/i;

export function refusalOf(
  request: CacheRequest,
  head: OriginHead,
  freshness: Freshness,
  settings: Settings,
): Refusal | undefined {
  const { status, fields } = head;
  const { directives } = freshness;
  if (directives.has('no-store')) return 'no-store';
  if (head.redirected) return 'redirect';
  if (status < 200 || status > 599 || REQUEST_BOUND.has(status)) return 'status';
  if (directives.has('must-understand') && !UNDERSTOOD.test(String(status))) return 'status';
  if (!freshness.isCacheable) return 'status';
  if (tokensOf(fields.get('vary')).includes('*')) return 'vary';
  const isEndless = ENDLESS.test(fields.get('content-type') ?? '');
  if (isEndless || fields.has('trailer') || head.isOpaque) return 'stream';
  if ((parseCount(fields.get('content-length')) ?? 0) > settings.maxBodyBytes) return 'too-large';

  const personal = settings.shared ? whyPersonal(request, head, freshness) : undefined;
  if (personal) return personal;
  // With no credentials to tell them apart, a tenant's visitors would share one's new session.
  const isNewSession = head.cookies.length > 0 && !request.hasCredentials();
  if (request.partition !== undefined && isNewSession && !directives.has('public')) {
    return 'set-cookie';
  }
  const isEverUsable = freshness.lifetime + freshness.whileRevalidating + freshness.ifError > 0;
  return isEverUsable || hasValidator(fields) ? undefined : 'no-lifetime';
}

function whyPersonal(
  request: CacheRequest,
  head: OriginHead,
  freshness: Freshness,
): Refusal | undefined {
  const { directives } = freshness;
  if (directives.has('private')) return 'private';
  const isForAll = directives.has('public') || directives.has('s-maxage');
  if (head.cookies.length > 0 && !isForAll) return 'set-cookie';
  const vary = tokensOf(head.fields.get('vary'));
  if (request.field('authorization') !== undefined) {
    const isAllowed = isForAll || directives.has('must-revalidate');
    if (!isAllowed || isSilentOn('authorization', freshness, vary)) return 'authorization';
  }
  const hasCookie = request.field('cookie') !== undefined;
  return hasCookie && isSilentOn('cookie', freshness, vary) ? 'cookie' : undefined;
}

/**
 * Whether the origin has given no leave to share the response across values of this credential. A
 * lifetime of 0 is none, and nor is a validator: two users' pages may well have the same tag.
 */
export function isSilentOn(
  credential: 'authorization' | 'cookie',
  { isStated, lifetime, whileRevalidating, directives }: Freshness,
  vary: readonly string[],
): boolean {
  const hasLifetime = isStated && lifetime + whileRevalidating > 0;
  return !hasLifetime && !directives.has('public') && !vary.includes(credential);
}
