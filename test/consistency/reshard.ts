import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Redis } from 'ioredis';
import { HOST, isValkey } from '../stores/redis-servers.js';

/** The slots stay half moved for this many pauses, as slots with many keys would. */
const PAUSES = 5;

/**
 * Moves the slots that the first master has keys in to the last, slowly, by the steps of the Cluster
 * specification. They are then its lowest, so `redis-cli --cluster reshard` moves just those back.
 * Gives the reasons for which an operator would have had to step in.
 */
export async function reshard(ports: number[], random): Promise<string[]> {
  const masters = ports.map((port) => new Redis({ host: HOST, port }));
  const [source, target] = [masters[0], masters.at(-1)];
  const troubles: string[] = [];

  async function migrate(keys: string[]): Promise<void> {
    const send = (...flags) =>
      source.migrate(HOST, ports.at(-1), '', 0, 60_000, ...flags, 'KEYS', ...keys);
    if (keys.length === 0) return;
    // A key on both servers stops redis-cli. Going on, as `--cluster-replace` does, shows the harm.
    await send().catch((error) => {
      troubles.push(`MIGRATE failed: ${error.message}`);
      return send('REPLACE');
    });
  }

  async function moveSlot(slot: number, from: string, to: string): Promise<void> {
    await target.cluster('SETSLOT', slot, 'IMPORTING', from);
    await source.cluster('SETSLOT', slot, 'MIGRATING', to);
    for (let step = 0; ; step++) {
      const keys = await source.cluster('GETKEYSINSLOT', slot, 10_000);
      if (keys.length === 0) break;
      await migrate(step < PAUSES ? keys.filter(() => random.chance(0.35)) : keys);
      if (step < PAUSES) await sleep(80);
    }
    for (const master of masters.toReversed()) await master.cluster('SETSLOT', slot, 'NODE', to);
  }

  try {
    const [first, last] = await Promise.all([source, target].map((each) => each.cluster('MYID')));
    const slots = await slotsInUse(source);
    await Promise.all(slots.map((slot) => moveSlot(slot, first, last)));
    while (!(await agreeOnSlots(masters))) await sleep(20);

    const route = ['--cluster-from', last, '--cluster-to', first, '--cluster-slots', slots.length];
    const command = ['--cluster', 'reshard', `${HOST}:${ports[0]}`, ...route, '--cluster-yes'];
    await promisify(execFile)('redis-cli', command.map(String)).catch(({ stdout, stderr }) => {
      troubles.push(`redis-cli gave up: ${stdout.slice(-300)}${stderr}`);
    });
    return troubles;
  } finally {
    for (const master of masters) master.disconnect();
  }
}

/** Moves the first master's keys round the Cluster, each slot in one step, as newer servers can. */
export async function reshardAtomically(ports: number[]): Promise<void> {
  const masters = ports.map((port) => new Redis({ host: HOST, port }));
  try {
    const slots = await slotsInUse(masters[0]);
    const ranges = slots.flatMap((slot) => [slot, slot]);
    for (const [index, source] of masters.entries()) {
      const target = masters[(index + 1) % masters.length];
      const name = await target.cluster('MYID');
      if (isValkey) await source.cluster('MIGRATESLOTS', 'SLOTSRANGE', ...ranges, 'NODE', name);
      else await target.cluster('MIGRATION', 'IMPORT', ...ranges);
      while (!(await owns(target, name, slots)) || !(await agreeOnSlots(masters))) await sleep(20);
    }
  } finally {
    for (const master of masters) master.disconnect();
  }
}

async function slotsInUse(master: Redis): Promise<number[]> {
  const keys = await master.keys('*');
  if (keys.length === 0) throw new Error('The first master has no keys to move.');
  const slots = await Promise.all(keys.map((key) => master.cluster('KEYSLOT', key)));
  return [...new Set(slots)].sort((a, b) => a - b);
}

async function owns(master: Redis, name: string, slots: number[]): Promise<boolean> {
  const own = (await master.cluster('SLOTS')).filter(([, , owner]) => owner[2] === name);
  return slots.every((slot) => own.some(([from, to]) => from <= slot && slot <= to));
}

/** redis-cli starts no reshard until they do. */
async function agreeOnSlots(masters: Redis[]): Promise<boolean> {
  const views = await Promise.all(masters.map((master) => master.cluster('SLOTS')));
  return (
    new Set(views.map((view) => `${view.map(([from, to, [, port]]) => [from, to, port])}`)).size ===
    1
  );
}
