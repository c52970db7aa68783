import { describe, onTestFinished, test } from 'vitest';
import { hasOpenssl, makeCertificate } from './certificate.js';
import { clientBehaviour } from './client-behaviour.js';
import { connect, VERSIONS } from './clients.js';
import { temporaryFolder } from './fixture.js';
import { fleet, hears } from './redis-nodes.js';
import { HOST, hasRedis, startRedis } from './redis-servers.js';

// The other versions are in the slow suite.
describe.skipIf(!hasRedis)('on Redis', () => clientBehaviour(['ioredis 5', 'redis 6']));

// A Cluster and Sentinel over TLS are in the slow suite.
test.skipIf(!hasRedis || !hasOpenssl)(
  'nodes of all the clients hear each other over TLS',
  async () => {
    const { ca, settings } = makeCertificate(temporaryFolder());
    const { port, stop } = await startRedis(settings);
    onTestFinished(stop);
    const options = { tls: { ca }, socket: { host: HOST, port, tls: true, ca } };
    const open = fleet();
    const clients = Object.values(VERSIONS).map((kinds) => connect(kinds.single(port, options)));
    const nodes = (await Promise.all(clients)).map((client) => open(client));
    for (const [index, node] of nodes.entries()) await hears(node, nodes.at(index - 1), index);
  },
);
