import { runChecks } from './checks.js';

export default { fetch: async () => Response.json(await runChecks('http://origin')) };
