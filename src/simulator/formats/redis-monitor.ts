// What `redis-cli MONITOR` prints: `time [database client] "command" "argument" ...`.
import { InputError } from '../errors.js';
import { LEFT_OUT } from '../remarks.js';
import { quote } from '../text.js';
import { eachLine, type LineParser, type RequestSink, type TextFormat } from './format.js';
import { REDIS_READS } from './operations.js';

const LINE = /^\+?\d+\.\d+ \[(\d+) \S+\] "([^"]*)"( ".*"|)$/s;
const ARGUMENT = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const REPLY = /^\+?OK$/;

type KeysOf = (args: string[]) => string[];
const first: KeysOf = (args) => args.slice(0, 1);
const all: KeysOf = (args) => args;

const READS = new Map<string, KeysOf>([
  ...REDIS_READS.map((command) => [command, first] as const),
  ...['mget', 'sinter', 'sunion', 'sdiff'].map((command) => [command, all] as const),
  ['json.mget', (args) => args.slice(0, -1)],
]);
const DELETES = new Map(Object.entries({ del: all, unlink: all, getdel: first, rename: first }));

export const redisMonitor: TextFormat = {
  summary: 'the output of redis-cli MONITOR',
  recognises: (line) => LINE.test(line),
  createParser,
};

function createParser(sink: RequestSink): LineParser {
  // How often each database has been emptied. It is part of the key, so a flush costs nothing.
  const flushes = new Map<string, number>();
  return eachLine((line) => {
    if (REPLY.test(line)) return;
    const fields = LINE.exec(line);
    if (!fields) {
      throw new InputError(
        `expected 'time [database client] "command" …' but found ${quote(line)}`,
      );
    }
    const [, database, name, rest] = fields;
    const command = name.toLowerCase();
    const epoch = flushes.get(database) ?? 0;
    flushes.set(database, epoch);
    if (command === 'flushall' || command === 'flushdb') {
      for (const [each, count] of flushes) {
        if (command === 'flushall' || each === database) flushes.set(each, count + 1);
      }
      sink.remarks.note('After a flush, every key counts as a new one.');
      return;
    }

    const [reads, deletes] = [READS.get(command), DELETES.get(command)];
    if (!reads && !deletes) return sink.skip(LEFT_OUT.notRead, command);
    const keys = (rest.match(ARGUMENT) ?? []).map(
      (text) => `${database}.${epoch} ${text.slice(1, -1)}`,
    );
    for (const key of reads?.(keys) ?? []) sink.add(key);
    for (const key of deletes?.(keys) ?? []) sink.remove(key);
  });
}
