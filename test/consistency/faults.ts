// What goes wrong during a run. A fault lasts while its function runs, and leaves all in order.
// Sleeps here only give faults their length. No check depends on one.
import { setTimeout as sleep } from 'node:timers/promises';
import type { RedisServer } from '../stores/redis-servers.js';
import { reshard, reshardAtomically } from './reshard.js';
import type { Run } from './run.js';

const POLICIES = ['allkeys-random', 'allkeys-lru', 'volatile-ttl', 'volatile-random'];

/** Writes keys of no cache's. They outlive the run's records, so `volatile-ttl` takes those first. */
const BALLAST = `for n = 1, ARGV[2] do
  redis.pcall('SET', 'ballast:' .. ARGV[1] .. ':' .. n, string.rep('x', 4000), 'EX', 86400)
end`;

export const FAULTS = {
  killedSubscriber: (run: Run) =>
    run.during({ kind: 'killed subscriber', breaksLeases: true }, async () => {
      for (let times = 0; times < 4; times++) {
        await sleep(run.random.below(150));
        for (const server of run.site.servers) await server.cli('CLIENT', 'KILL', 'TYPE', 'pubsub');
      }
      await sleep(50);
    }),

  frozenServer: (run: Run) =>
    run.during({ kind: 'frozen server', breaksLeases: true }, async () => {
      const server = run.random.pick(run.site.servers);
      server.freeze();
      await Promise.all([
        sleep(run.terms.timeout * (2 + run.random.below(3))),
        run.until('changes are rejected', (since) => {
          return since.filter(({ error }) => error === 'StoreUnavailableError').length >= 30;
        }),
      ]);
      server.thaw();
    }),

  eviction(run: Run) {
    const policy = run.random.pick(POLICIES);
    const fault = { kind: `maxmemory, ${policy}`, evicts: true, fills: true, breaksLeases: true };
    return run.during(fault, () =>
      underMaxmemory(run.site.servers[0], policy, async (server) => {
        for (let batch = 1; batch <= 8 || (await figure(server, 'evicted_keys')) === 0; batch++) {
          await server.cli('EVAL', BALLAST, 0, batch, 15);
          await sleep(40);
        }
      }),
    );
  },

  fullServer: (run: Run) =>
    run.during({ kind: 'maxmemory, noeviction', fills: true, breaksLeases: true }, () =>
      underMaxmemory(run.site.servers[0], 'noeviction', async (server) => {
        await server.cli('CONFIG', 'SET', 'maxmemory', 1);
        await run.until('a write is refused', (since) =>
          since.some(({ error }) => error === 'StoreFullError'),
        );
        await sleep(200);
      }),
    ),

  stalledNode(run: Run) {
    const node = run.random.pick(run.nodes);
    return run.during({ kind: `stalled node ${node.name}`, breaksLeases: true }, async () => {
      node.signal('SIGSTOP');
      await sleep(run.terms.leaseTime * (0.5 + run.random.below(2)));
      node.signal('SIGCONT');
    });
  },

  async killedNode(run: Run) {
    const node = run.random.pick(run.nodes);
    await run.during({ kind: `killed node ${node.name}`, breaksLeases: true }, () => node.kill());
    run.startNode(node.settings);
    await run.work();
  },

  /** Far more than any timeout, and well within the entries' lifetime, as the promise requires. */
  skewedClock(run: Run) {
    const [node, skew] = [run.random.pick(run.nodes), run.random.pick([-60_000, 60_000])];
    return run.during({ kind: `clock of ${node.name} moved by ${skew} ms` }, async () => {
      run.order({ skew }, [node]);
      await run.work();
      run.order({ skew: 0 }, [node]);
    });
  },

  reshard: (run: Run) =>
    run.during({ kind: 'reshard' }, async () => {
      run.troubles.push(...(await reshard(run.site.ports, run.random)));
    }),

  atomicReshard: (run: Run) =>
    run.during({ kind: 'atomic reshard' }, () => reshardAtomically(run.site.ports)),

  async killedClusterMaster(run: Run) {
    const { servers, replicas, settled } = run.site;
    const index = servers.findIndex(({ isRunning }) => isRunning);
    await failOver(run, servers[index], replicas[index], () =>
      replicas[index].cli('CONFIG', 'SET', 'cluster-replica-no-failover', 'no'),
    );
    await settled();
  },

  killedSentinelMaster(run: Run) {
    const { servers, sentinels, name } = run.site;
    const settings = ['down-after-milliseconds', 500, 'failover-timeout', 3_000];
    return failOver(run, servers[0], servers[1], () =>
      sentinels[0].cli('SENTINEL', 'SET', name, ...settings),
    );
  },
};

/** Only the changes made since the replica was last seen to have caught up may be undone. */
async function failOver(run: Run, master: RedisServer, replica: RedisServer, allow: () => unknown) {
  await run.during({ kind: 'replication lag', undoes: true }, async () => {
    const sent = await figure(master, 'master_repl_offset');
    await run.until('the replica has caught up', async () => {
      return (await figure(replica, 'slave_repl_offset')) >= sent;
    });
    await master.kill();
  });
  await run.during({ kind: 'killed master', breaksLeases: true }, async () => {
    await allow();
    await run.until('the replica is promoted', async () => {
      await sleep(100);
      return (await replica.cli('ROLE')).startsWith('master');
    });
  });
}

async function underMaxmemory(server: RedisServer, policy: string, work): Promise<void> {
  await server.cli('EVAL', BALLAST, 0, 0, 100);
  await server.cli('CONFIG', 'RESETSTAT');
  const limit = await figure(server, 'used_memory');
  await server.cli('CONFIG', 'SET', 'maxmemory-policy', policy, 'maxmemory', limit);
  await work(server);
  await server.cli('CONFIG', 'SET', 'maxmemory', 0);
}

async function figure(server: RedisServer, name: string): Promise<number> {
  return Number((await server.cli('INFO')).match(new RegExp(`^${name}:(\\d+)`, 'm'))?.[1]);
}
