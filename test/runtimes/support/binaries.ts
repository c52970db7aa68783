import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const { platform, arch, env } = process;
const installed = (path: string) =>
  fileURLToPath(new URL(`../node_modules/${path}`, import.meta.url));
const onPath = (name: string) => (env.PATH ?? '').split(delimiter).map((at) => join(at, name));

// The packages' own commands need their install scripts, which are not run.
const PLACES = {
  node20: [installed(`node-20-${platform}-${arch}/bin/node`)],
  node24: [installed(`node-24-${platform}-${arch}/bin/node`)],
  bun: [installed(`@oven/bun-${platform}-${arch.replace('arm64', 'aarch64')}/bin/bun`)],
  deno: [installed(`@deno/${platform}-${arch}${platform === 'linux' ? '-glibc' : ''}/deno`)],
  workerd: [installed(`@cloudflare/workerd-${platform}-${arch.replace('x64', '64')}/bin/workerd`)],
  chromium: env.CHROMIUM ? [env.CHROMIUM] : ['chromium', 'chromium-browser'].flatMap(onPath),
};

export type Runtime = keyof typeof PLACES;

/** Under CI nothing is skipped, so `binaryOf` fails the tests of a missing runtime. */
export const isSkipped = (runtime: Runtime) =>
  env.CI !== 'true' && !PLACES[runtime].some(existsSync);

export function binaryOf(runtime: Runtime): string {
  const binary = PLACES[runtime].find(existsSync);
  if (!binary) throw new Error(`${runtime} is missing. Looked for: ${PLACES[runtime].join(', ')}`);
  return binary;
}
