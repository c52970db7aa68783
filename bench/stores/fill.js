// Stores every key for one contender, in a process that is not the one to be measured.
import { KEYS, prefixOf, VALUE } from './cells.js';
import { CONTENDERS } from './contenders.js';

const [port, name] = process.argv.slice(2);
const cache = CONTENDERS[name]({ port: Number(port), prefix: prefixOf(name), size: 10 });
await cache.set(KEYS[0], VALUE);
await Promise.all(KEYS.map((key) => cache.set(key, VALUE)));
process.stdout.write('true', () => process.exit());
