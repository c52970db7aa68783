import { createIncrementalCacheHandler } from 'cortado/next';
import { options } from './options.mjs';

export default createIncrementalCacheHandler(options);
