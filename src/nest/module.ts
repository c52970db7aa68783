import {
  type DynamicModule,
  type FactoryProvider,
  Inject,
  Module,
  type OnApplicationShutdown,
} from '@nestjs/common';
import type { CacheManager, CacheManagerOptions } from '../manager/cache-manager.js';
import { createCacheManager } from '../manager/index.js';
import { checkFunction, checkOptionNames } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { cacheProviders, MANAGER } from './injection.js';

/** The options of `CortadoModule.forRootAsync`. */
export interface CortadoModuleAsyncOptions {
  /** The modules that export what `inject` names. */
  imports?: DynamicModule['imports'] | undefined;
  /** The providers that `useFactory` is given. */
  inject?: FactoryProvider['inject'] | undefined;
  /** Gives the manager's options. */
  useFactory: (...providers: Untyped[]) => CacheManagerOptions | Promise<CacheManagerOptions>;
}

/**
 * Gives every module of an application one cache manager, under the token `cortado:manager`, and
 * closes it on shutdown.
 */
export class CortadoModule implements OnApplicationShutdown {
  private readonly manager: CacheManager;

  constructor(manager: CacheManager) {
    this.manager = manager;
  }

  /** Takes the options of `createCacheManager`. */
  static forRoot(options: CacheManagerOptions = {}): DynamicModule {
    return CortadoModule.forRootAsync({ useFactory: () => options });
  }

  /** For options that depend on other providers, such as a Redis client. */
  static forRootAsync(options: CortadoModuleAsyncOptions): DynamicModule {
    checkOptionNames(options, 'forRootAsync', ['imports', 'inject', 'useFactory']);
    const { imports = [], inject = [] } = options;
    const useFactory = checkFunction(options.useFactory, 'useFactory');
    const manager: FactoryProvider = {
      provide: MANAGER,
      inject,
      useFactory: async (...providers) => createCacheManager(await useFactory(...providers)),
    };
    return {
      module: CortadoModule,
      global: true,
      imports,
      // Nest reads these as it starts. Until then, more files that inject a cache may be imported.
      get providers() {
        return [manager, ...cacheProviders()];
      },
      get exports() {
        return [manager, ...cacheProviders()];
      },
    };
  }

  /** The last of Nest's hooks: requests have ended, and `onModuleDestroy` could still use caches. */
  onApplicationShutdown(): Promise<void> {
    return this.manager.close();
  }
}

Module({})(CortadoModule);
Inject(MANAGER)(CortadoModule, undefined, 0);
