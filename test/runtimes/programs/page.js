import { runChecks } from './checks.js';

const results = await runChecks(location.origin);
await fetch('/results', { method: 'POST', body: JSON.stringify(results) });
