// node load.js BYTES NAME: starts a server, and at each turn tells how many requests a second it
// answers. The client works on bare sockets, so that it costs less than any of the servers.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { REQUEST_HEADERS } from './page.js';

const CONNECTIONS = 32;
const WARM_UP = 4000;
const TURN = 150;

const [size, name] = process.argv.slice(2);
const fields = Object.entries(REQUEST_HEADERS).map(([field, value]) => `${field}: ${value}\r\n`);
const REQUEST = Buffer.from(`GET /page HTTP/1.1\r\n${fields.join('')}\r\n`);

/** The length of the whole response that begins in `bytes`. */
function lengthOf(bytes) {
  const headLength = bytes.indexOf('\r\n\r\n') + 4;
  const isWhole = bytes.includes(`content-length: ${size}\r\n`);
  if (bytes.toString('latin1', 9, 12) === '200' && isWhole) return headLength + Number(size);
  throw new Error(`${name} sent something else:\n${bytes.toString('latin1', 0, headLength)}`);
}

/** Connects. The function returned sends one request after another, and resolves to their number. */
function open(port) {
  const buffer = Buffer.alloc(2 ** 17);
  let missing = 0;
  let onResponse;
  const callback = (length) => {
    missing = (missing || lengthOf(buffer.subarray(0, length))) - length;
    if (missing === 0) onResponse();
  };
  const socket = connect({ host: '127.0.0.1', port, noDelay: true, onread: { buffer, callback } });
  return (isOver) =>
    new Promise((resolve) => {
      let count = 0;
      onResponse = () => {
        count++;
        if (isOver()) resolve(count);
        else socket.write(REQUEST);
      };
      socket.write(REQUEST);
    });
}

const server = fork(new URL('./server.js', import.meta.url), [name, size], {
  execArgv: [],
  env: { ...process.env, NODE_ENV: 'production' },
});
const [port] = await once(server, 'message');
const sockets = Array.from({ length: CONNECTIONS }, () => open(port));

/** Keeps some connections busy for `duration`, and gives the requests answered in a second. */
async function load(connections, duration) {
  const start = performance.now();
  const isOver = () => performance.now() - start >= duration;
  const counts = await Promise.all(connections.map((askUntil) => askUntil(isOver)));
  return (counts.reduce((sum, count) => sum + count) * 1000) / (performance.now() - start);
}

// One request fills the cache.
await load(sockets.slice(0, 1), 0);
await load(sockets, WARM_UP);
process.on('message', async () => process.send(await load(sockets, TURN)));
process.send('ready');
