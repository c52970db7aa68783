import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { HOST } from './redis-servers.js';

/** What the network does with a chunk: deliver it, now or on `release`, lose it, or cut the line. */
type Fate = 'pass' | 'hold' | 'lose' | 'cut';

/** A faulty network between a client and one of the tests' own servers. */
export async function startProxy(serverPort: number) {
  const sockets = new Set<Socket>();
  const held: (() => void)[] = [];
  const listener = createServer((client) => {
    const server = connect(serverPort, HOST);
    let isSubscriber = false;
    let request = '';
    client.on('data', (chunk) => {
      request = chunk.toString();
      isSubscriber ||= /subscribe/i.test(request);
      server.write(chunk);
    });
    server.on('data', (chunk) => {
      const fate = proxy.onReply({ isSubscriber, request, reply: chunk.toString() });
      if (fate === 'pass') client.write(chunk);
      if (fate === 'hold') held.push(() => client.write(chunk));
      if (fate === 'cut') client.destroy();
    });
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(socket.setNoDelay());
      socket.on('error', () => {}).on('close', () => other.destroy());
    }
  });
  await once(listener.listen(0, HOST), 'listening');
  onTestFinished(() => {
    listener.close();
    for (const socket of sockets) socket.destroy();
  });
  const proxy = {
    port: (listener.address() as AddressInfo).port,
    onReply: (_exchange: { isSubscriber: boolean; request: string; reply: string }): Fate => 'pass',
    /** Delivers what was held, and all that follows. */
    release(): void {
      proxy.onReply = () => 'pass';
      for (const deliver of held.splice(0)) deliver();
    },
  };
  return proxy;
}
