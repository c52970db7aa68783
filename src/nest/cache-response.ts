import { applyDecorators, SetMetadata, UseInterceptors } from '@nestjs/common';
import { CortadoInterceptor } from './interceptor.js';
import { type CacheResponseOptions, checkOptions, OPTIONS } from './options.js';

/**
 * Caches what a handler returns, or every `GET` handler of a controller, and binds
 * `CortadoInterceptor` for it. A handler's options are laid over its controller's, and `false`
 * turns caching off.
 */
export function CacheResponse(
  options: CacheResponseOptions | false = {},
): MethodDecorator & ClassDecorator {
  if (options === false) return SetMetadata(OPTIONS, false);
  checkOptions(options);
  return applyDecorators(SetMetadata(OPTIONS, options), UseInterceptors(CortadoInterceptor));
}
