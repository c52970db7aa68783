import type { CallHandler, ExecutionContext } from '@nestjs/common';
import { lastValueFrom } from 'rxjs';
import { reporterOf } from '../adapters/shared.js';
import type { WriteOptions } from '../cache/options.js';
import type { AnyCache } from '../memoize/any-cache.js';
import { hasCode } from '../support/errors.js';
import { cookiesOf, effectsOn, isData, isStream } from './sharing.js';

const reporters = /* @__PURE__ */ new WeakMap<AnyCache, ReturnType<typeof reporterOf>>();

/**
 * The cached body, or that of one call of the handler that concurrent requests share. If that call
 * proves to be for its own request alone, the load ends with no value and the others make theirs.
 */
export async function respond(
  cache: AnyCache,
  key: string,
  options: WriteOptions,
  context: ExecutionContext,
  next: CallHandler,
): Promise<unknown> {
  let own: Promise<unknown> | undefined;
  let isAnswered = false;

  const loader = async (): Promise<{ body: unknown } | undefined> => {
    const before = effectsOn(context);
    // A refresh ends after Nest has sent the old value, which sets headers too, but never a cookie.
    const hasEffects = (): boolean =>
      isAnswered
        ? cookiesOf(context.switchToHttp().getResponse()).length > 0
        : effectsOn(context) !== before;
    own = lastValueFrom(next.handle());
    let body: unknown;
    try {
      body = await own;
    } catch (error) {
      if (hasEffects()) return undefined;
      throw error;
    }
    return hasEffects() || isStream(body) || !survives(cache, key, body) ? undefined : { body };
  };

  try {
    const cached = await cache.getOrLoad(key, loader, options);
    if (cached !== undefined) return cached.body;
  } catch (error) {
    if (hasCode(error, 'CORTADO_UNSTORABLE')) report(cache, key, error);
    else if (!cache.isClosed) throw error;
  } finally {
    isAnswered = true;
  }
  return own ?? lastValueFrom(next.handle());
}

/** A copy loses its class, and a serializer further out would then send the fields it is to hide. */
function survives(cache: AnyCache, key: string, body: unknown): boolean {
  const copies =
    'storeStatus' in cache && (cache.storeStatus() || cache.configuration.storeByValue);
  if (!copies || isData(body)) return true;
  const problem =
    'The response holds an instance of a class, which this cache cannot keep. Return plain ' +
    'data, or bind CortadoInterceptor before ClassSerializerInterceptor.';
  report(cache, key, new TypeError(problem));
  return false;
}

function report(cache: AnyCache, key: string, error: unknown): void {
  const reporter = reporters.get(cache) ?? reporterOf(cache);
  reporters.set(cache, reporter);
  reporter(error, key);
}
