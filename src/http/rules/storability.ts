// Which responses may be kept: RFC 9111 §3, made stricter where one user's data is at stake.
import type { CacheRequest, OriginHead } from '../messages.js';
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
  | 'too-large';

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
  if (ENDLESS.test(fields.get('content-type') ?? '') || fields.has('trailer')) return 'stream';
  if ((parseCount(fields.get('content-length')) ?? 0) > settings.maxBodyBytes) return 'too-large';

  const personal = settings.shared ? whyPersonal(request, head, freshness) : undefined;
  if (personal) return personal;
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
  if (directives.has('public') || directives.has('s-maxage')) return undefined;
  if (head.cookies.length > 0) return 'set-cookie';
  if (request.field('authorization') !== undefined && !directives.has('must-revalidate')) {
    return 'authorization';
  }
  const isUnspoken = isSilentOn('cookie', freshness, tokensOf(head.fields.get('vary')));
  return isUnspoken && request.field('cookie') !== undefined ? 'cookie' : undefined;
}

/**
 * Whether the origin has given no sign of having thought about caches and this credential. Such a
 * response is cached on a guess, and guesses are only made about anonymous requests.
 */
export function isSilentOn(
  credential: 'authorization' | 'cookie',
  { isStated, directives }: Freshness,
  vary: readonly string[],
): boolean {
  const hasSpoken =
    isStated ||
    directives.has('public') ||
    directives.has('no-cache') ||
    directives.has('must-revalidate');
  return !hasSpoken && !vary.includes(credential);
}
