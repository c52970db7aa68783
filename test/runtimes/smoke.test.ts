// One set of checks of the packed package, run on every runtime that the manual names.
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { outputOf } from '../package/install.js';
import { bundle, useApp } from './support/app.js';
import { binaryOf, isSkipped, type Runtime } from './support/binaries.js';
import { visit } from './support/chromium.js';
import { HOST, serve } from './support/server.js';
import { COMPATIBILITIES, startWorkerd } from './support/workerd.js';

const EXPECTED = {
  bound: { isEachFound: true, size: 100 },
  expiry: [['b', 2]],
  timer: { removals: [['short', 'expired']], left: ['long'] },
  sharedLoad: [1, 1, 1],
  batch: ['1+2', '1+2', '3'],
  refresh: ['old', 'new'],
  loadTimeout: { isTimeout: true, isAborted: true },
  manager: { value: { id: 1, count: 1 }, written: [1] },
  listeners: ['created', 'updated'],
  memoize: ['3 from call 1', '3 from call 1', '3 from call 2'],
  cachedFetch: [
    { body: '1', isHit: false },
    { body: '1', isHit: false },
    { body: '1', isHit: true },
    { body: '2', isHit: false },
  ],
};

const app = useApp();

const env = {
  ...process.env,
  NO_PROXY: HOST,
  DO_NOT_TRACK: '1',
  BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0',
  DENO_NO_UPDATE_CHECK: '1',
  DENO_DIR: join(app, 'deno'),
};

/** Serves the page, takes its results, and counts the requests for `/count`. */
async function startOrigin() {
  const script = await bundle(app, 'page.js');
  let count = 0;
  let report: (results: string) => void;
  const reported = new Promise<string>((resolve) => {
    report = resolve;
  });
  const server = await serve(async (request, response) => {
    const send = (headers, body) => response.writeHead(200, headers).end(body);
    switch (request.url) {
      case '/count':
        // Fresh for a shared cache only, so that a browser's own cannot be what answers.
        return send({ 'cache-control': 'max-age=0, s-maxage=3600' }, String(++count));
      case '/page.js':
        return send({ 'content-type': 'text/javascript' }, script);
      case '/results':
        report(await text(request));
        return send({}, '');
      default:
        return send({ 'content-type': 'text/html' }, '<script type=module src=/page.js></script>');
    }
  });
  return { ...server, url: `http://${server.address}`, reported };
}

type Origin = Awaited<ReturnType<typeof startOrigin>>;

function smokeTest(name: string, runtime: Runtime, run: (origin: Origin) => Promise<string>) {
  describe.skipIf(isSkipped(runtime))(name, () => {
    let results: Record<string, unknown>;
    beforeAll(async () => {
      const origin = await startOrigin();
      results = JSON.parse(await run(origin).finally(origin.stop));
    });
    for (const [check, expected] of Object.entries(EXPECTED)) {
      test(check, () => expect(results[check]).toEqual(expected));
    }
  });
}

const COMMANDS: [string, Runtime, string[]][] = [
  ['Node 20', 'node20', []],
  ['Node 24', 'node24', []],
  ['Bun', 'bun', ['--no-install']],
  ['Deno', 'deno', ['run', '--cached-only', '--no-lock', '--no-prompt', `--allow-net=${HOST}`]],
];

for (const [name, runtime, flags] of COMMANDS) {
  smokeTest(name, runtime, ({ url }) =>
    outputOf(binaryOf(runtime), [...flags, 'command.js', url], { cwd: app, env, timeout: 150_000 }),
  );
}

for (const compatibility of COMPATIBILITIES) {
  smokeTest(`workerd ${compatibility.name}`, 'workerd', async ({ address }) => {
    const worker = await startWorkerd(app, 'checks-worker.js', compatibility, address);
    return fetch(worker.url, { signal: AbortSignal.timeout(150_000) })
      .then((response) => response.text())
      .finally(worker.stop);
  });
}

smokeTest('Chromium', 'chromium', ({ url, reported }) => visit(app, url, reported));
