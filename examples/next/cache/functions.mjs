import { createCacheHandler } from 'cortado/next';
import { options } from './options.mjs';

export default createCacheHandler(options);
