import {
  type CallHandler,
  type ExecutionContext,
  Inject,
  Injectable,
  type NestInterceptor,
} from '@nestjs/common';
import { defer, type Observable } from 'rxjs';
import type { CacheManager } from '../manager/cache-manager.js';
import { cacheFor } from './defaults.js';
import { MANAGER } from './injection.js';
import { checkTags } from './options.js';
import { respond } from './respond.js';
import { routeOf } from './route.js';
import { keyFor } from './sharing.js';

/** It may be bound to the application, the controller and the handler at once. The first one acts. */
const intercepted = /* @__PURE__ */ new WeakSet<object>();

/**
 * Caches what `GET` handlers return. It runs after the guards, and concurrent requests share one
 * call. A request with credentials goes past it, unless `@CacheResponse` has a `keyBy`.
 */
export class CortadoInterceptor implements NestInterceptor {
  private readonly manager: CacheManager;

  constructor(manager: CacheManager) {
    this.manager = manager;
  }

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const route = context.getType() === 'http' ? routeOf(context) : undefined;
    if (route === undefined || this.manager.isClosed) return next.handle();
    const request = context.switchToHttp().getRequest();
    if (intercepted.has(request)) return next.handle();
    intercepted.add(request);

    const key = keyFor(route, context);
    if (key === undefined) return next.handle();
    const { cache, ttl } = cacheFor(this.manager, route.options);
    const { tags = [] } = route.options;
    if (cache.isClosed) return next.handle();
    const options = { ttl, tags: typeof tags === 'function' ? checkTags(tags(request)) : tags };
    return defer(() => respond(cache, key, options, context, next));
  }
}

Injectable()(CortadoInterceptor);
Inject(MANAGER)(CortadoInterceptor, undefined, 0);
