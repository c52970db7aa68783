import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { bundle } from './app.js';
import { binaryOf } from './binaries.js';
import { HOST } from './server.js';

/** The older date has neither weak references nor any of Node's modules. */
export const COMPATIBILITIES = [
  { name: 'with nodejs_compat', date: '2026-12-01', flags: ['nodejs_compat'] },
  { name: 'without nodejs_compat', date: '2026-12-01', flags: ['no_nodejs_compat'] },
  { name: 'as of 2024-11-01', date: '2024-11-01', flags: [] },
];

type Compatibility = (typeof COMPATIBILITIES)[number];

/** Whatever the worker fetches goes to `origin`, so it can reach nothing else. */
const configOf = ({ date, flags }: Compatibility, origin: string) => `
  using Workerd = import "/workerd/workerd.capnp";
  const config :Workerd.Config = (
    services = [
      (name = "main", worker = (
        modules = [(name = "worker.js", esModule = embed "worker.js")],
        compatibilityDate = "${date}",
        compatibilityFlags = ${JSON.stringify(flags)},
        globalOutbound = "origin",
      )),
      (name = "origin", external = (address = "${origin}", http = ())),
    ],
    sockets = [(name = "http", address = "${HOST}:0", http = (), service = "main")],
  );`;

export async function startWorkerd(
  app: string,
  program: string,
  compatibility: Compatibility,
  origin: string,
) {
  const cwd = mkdtempSync(join(app, 'workerd-'));
  writeFileSync(join(cwd, 'worker.js'), await bundle(app, program));
  writeFileSync(join(cwd, 'config.capnp'), configOf(compatibility, origin));
  const child = spawn(binaryOf('workerd'), ['serve', 'config.capnp', '--control-fd=3'], {
    cwd,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  let log = '';
  child.stderr?.on('data', (chunk) => {
    log += chunk;
  });
  const closed = once(child, 'close');
  const [line] = await Promise.race([
    once(createInterface(child.stdio[3] as Readable), 'line'),
    closed.then(() => Promise.reject(new Error(`workerd did not start:\n${log}`))),
  ]);
  return {
    url: `http://${HOST}:${JSON.parse(line).port}`,
    async stop() {
      child.kill('SIGKILL');
      await closed;
    },
  };
}
