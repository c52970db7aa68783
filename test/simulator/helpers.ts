import { run } from '../../src/cli/run.js';
import type { TraceOptions } from '../../src/simulator/batch.js';
import type { Key } from '../../src/simulator/formats/format.js';
import { readFile } from '../../src/simulator/read-file.js';
import { Recording } from '../../src/simulator/recording.js';
import type { Spool } from '../../src/simulator/spool.js';

export async function* inChunks(content: string | Uint8Array, chunkBytes = 65_536) {
  const bytes = Buffer.from(content);
  for (let start = 0; start < bytes.length; start += chunkBytes) {
    yield bytes.subarray(start, start + chunkBytes);
  }
}

/** Reads `content` as a file called `trace`, and joins its batches. */
export async function read(
  content: string | Uint8Array,
  options: TraceOptions = {},
  chunkBytes?: number,
) {
  const batches = [];
  for await (const batch of readFile('trace', inChunks(content, chunkBytes), options)) {
    batches.push(batch);
  }
  return {
    format: batches[0]?.format,
    keys: batches.flatMap(({ keys }) => keys),
    weights: batches.flatMap(({ weights }) => weights ?? []),
    skipped: batches.reduce((total, { skipped }) => total + skipped, 0),
  };
}

/** Records a trace in batches of a few requests, so that even a short one has several blocks. */
export function record(keys: Key[], weights?: number[], spool?: Spool) {
  async function* batches() {
    for (let start = 0; start < keys.length; start += 7) {
      const part = <Item>(items: Item[]) => items.slice(start, start + 7);
      yield {
        keys: part(keys),
        weights: weights && part(weights),
        skipped: 0,
        format: 'keys' as const,
      };
    }
  }
  return Recording.of(batches(), undefined, spool);
}

export async function cortado(args: string[], input = '', terminal = {}) {
  const output = { stdout: '', stderr: '' };
  const code = await run(args, {
    stdin: inChunks(input),
    stdout: { write: (text) => (output.stdout += text) },
    stderr: { write: (text) => (output.stderr += text), ...terminal },
  });
  return { code, ...output };
}

/** Replays lines through a cache that holds them all. `said` is the notices, or the error. */
export async function replayLines(lines: string[], ...args: string[]) {
  const command = ['simulate', '-', '--json', '--policies', 'lru', '--sizes', '1M', ...args];
  const { code, stdout, stderr } = await cortado(command, `${lines.join('\n')}\n`);
  return { ...(code === 0 && JSON.parse(stdout)[0]), code, said: stderr };
}

export function logLine(request: string, status = 200, bytes: number | string = 100) {
  return `192.0.2.1 - - [10/Oct/2024:13:55:36 +0000] "${request}" ${status} ${bytes} "-" "curl/8"\n`;
}
