// The writing thread. It takes the write lock, does a batch and commits without a pause, so what
// the application's thread is doing never keeps another process waiting.
import { createRequire } from 'node:module';
import { deserialize, serialize } from 'node:v8';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { checkIdentity } from '../file/identity.js';
import { Stage } from '../stage.js';
import { openTable, type Table } from '../table.js';
import { runOperations } from '../transaction/operations.js';
import type { Reply, Request, ThreadData, WriteRequest } from './messages.js';

const port = parentPort as MessagePort;
const { importer, end } = workerData as ThreadData;
process.on('exit', () => {
  Atomics.store(end, 0, 1);
  Atomics.notify(end, 0);
});
const lmdb = createRequire(importer)('lmdb');
let table: Table | undefined;

port.on('message', async (request: Request) => {
  if (request === 'end') return port.close();
  if (request === 'close') {
    await table?.close();
    table = undefined;
    return port.postMessage('closed');
  }
  const stage = new Stage(request.cells);
  port.postMessage(serialize(stage.inLmdb(() => write(request, stage))));
});

function write({ file, operations }: WriteRequest, stage: Stage): Reply {
  try {
    const batch = deserialize(operations);
    if (!stage.waitForLock()) return { outcomes: [] };
    checkIdentity(file);
    table ??= openTable(lmdb, file.path);
    const open = table;
    return { outcomes: open.transactionSync(() => runOperations(open, file, stage, batch)) };
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    return { failure: { message, code } };
  }
}
