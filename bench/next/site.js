import { execFileSync, spawn } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const findNext = () => createRequire(import.meta.url).resolve('next/dist/bin/next');
const SITE = fileURLToPath(new URL('./site', import.meta.url));

const optionsFor = (variables) => ({
  cwd: SITE,
  env: {
    ...process.env,
    NEXT_TELEMETRY_DISABLED: '1',
    NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
    ...variables,
  },
});

const changedAt = (path) => statSync(join(SITE, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Handlers are loaded when the server starts, so one build serves all that are not built in. */
export function buildIfChanged() {
  const routes = readdirSync(join(SITE, 'app'), { recursive: true }).map((path) => `app/${path}`);
  const sourceTime = Math.max(
    ...[...routes, 'next.config.mjs', '../../package-lock.json'].map(changedAt),
  );
  for (const [folder, CONTENDER] of Object.entries({ 'built-in': 'built-in', custom: 'bare' })) {
    if (changedAt(`.next/${folder}/prerender-manifest.json`) > sourceTime) continue;
    execFileSync(process.execPath, [findNext(), 'build'], optionsFor({ CONTENDER }));
  }
}

export async function startServer(CONTENDER, REDIS_URL) {
  const args = [findNext(), 'start', '--hostname', '127.0.0.1', '--port', '0'];
  // A server's connections stay idle while the others take their turns.
  args.push('--keepAliveTimeout', '600000');
  const server = spawn(process.execPath, args, optionsFor({ CONTENDER, REDIS_URL }));
  server.stderr.pipe(process.stderr);
  let log = '';
  const port = await new Promise((resolve, reject) => {
    server.stdout.on('data', (text) => {
      log += text;
      const [, port] = /127\.0\.0\.1:(\d+)[\s\S]*Ready/.exec(log) ?? [];
      if (port) resolve(Number(port));
    });
    server.on('exit', () => reject(new Error(`next start ended:\n${log}`)));
  });
  return { port, stop: () => server.kill('SIGKILL') };
}
