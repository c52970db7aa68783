// The process must end by itself, though the checks leave caches open with timers set.
import { runChecks } from './checks.js';

console.log(JSON.stringify(await runChecks(process.argv[2])));
