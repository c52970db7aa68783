import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { binaryOf } from './binaries.js';
import { HOST } from './server.js';

const FLAGS = [
  '--headless',
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-breakpad',
  '--disable-domain-reliability',
  '--disable-extensions',
  '--disable-background-timer-throttling',
  '--no-pings',
  '--no-proxy-server',
  // What the flags above leave on cannot find its servers.
  `--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE ${HOST}`,
  // Headless Chromium stays open only while it could be debugged. A pipe opens no port.
  '--remote-debugging-pipe',
  // It refuses to start as root with its sandbox on.
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

/** Keeps a page open until `outcome` settles. */
export async function visit<T>(app: string, url: string, outcome: Promise<T>): Promise<T> {
  const profile = mkdtempSync(join(app, 'chromium-'));
  const child = spawn(binaryOf('chromium'), [...FLAGS, `--user-data-dir=${profile}`, url], {
    env: { ...process.env, XDG_CONFIG_HOME: profile, XDG_CACHE_HOME: profile },
    stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'],
    timeout: 150_000,
  });
  let log = '';
  child.stderr?.on('data', (chunk) => {
    log += chunk;
  });
  const closed = once(child, 'close');
  try {
    const ended = closed.then(() => Promise.reject(new Error(`Chromium ended early:\n${log}`)));
    return await Promise.race([outcome, ended]);
  } finally {
    child.kill();
    await closed;
  }
}
