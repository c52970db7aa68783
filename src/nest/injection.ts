import { Inject, type Provider } from '@nestjs/common';
import type { CacheManager } from '../manager/cache-manager.js';
import { checkString } from '../support/checks.js';

export const MANAGER = 'cortado:manager';

/** Nest must be given a provider for each token before it starts, so the decorator records them. */
const injectedNames = /* @__PURE__ */ new Set<string>();

const tokenOf = (name: string): string => `cortado:cache:${name}`;

/**
 * Injects the named cache. One that the configuration lacks is made from its `default`. The token,
 * for `inject` or `overrideProvider`, is `cortado:cache:NAME`.
 */
export function InjectCache(name: string): PropertyDecorator & ParameterDecorator {
  injectedNames.add(checkString(name, 'The name given to @InjectCache'));
  return Inject(tokenOf(name));
}

export function cacheProviders(): Provider[] {
  return Array.from(injectedNames, (name) => ({
    provide: tokenOf(name),
    inject: [MANAGER],
    useFactory: (manager: CacheManager) => manager.getOrCreateCache(name),
  }));
}
