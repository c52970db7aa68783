// The writing thread. It takes the write lock, does a batch and commits without a pause, so what
// the application's thread is doing never keeps another process waiting.
import { createRequire } from 'node:module';
import { deserialize, serialize } from 'node:v8';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { checkIdentity } from '../file/identity.js';
import { Stage } from '../stage.js';
import { openTable, type Table } from '../table.js';
import { runOperations } from '../transaction/operations.js';
import { type Reply, type Request, type ThreadData, TIME_TO_SETTLE } from './messages.js';

const port = parentPort as MessagePort;
const { lmdb: lmdbPath, cells } = workerData as ThreadData;
const stage = new Stage(cells);
const lmdb = createRequire(lmdbPath)(lmdbPath);
let table: Table | undefined;

port.on('message', async (request: Request) => {
  if (request !== 'close') return port.postMessage(serialize(stage.inLmdb(() => write(request))));
  await table?.close();
  port.postMessage('closed');
  setTimeout(() => port.close(), TIME_TO_SETTLE);
});

function write({ file, operations }: Exclude<Request, 'close'>): Reply {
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
