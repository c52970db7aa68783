// The pool and the Sentinel client of the `redis` package. Each lends an ordinary client, which
// takes a command, or is duplicated for the subscriber.
import type { Driver } from './driver.js';
import type { Borrow, Pool, Sentinel } from './node-redis.js';
import { notConnected, singleDriver } from './node-redis-driver.js';

export function poolDriver(pool: Pool): Driver {
  let loans = 0;
  const borrow: Borrow = async (task) => {
    if (!pool.isOpen) return notConnected();
    loans++;
    try {
      return await pool.execute(task);
    } finally {
      loans--;
    }
  };
  return singleDriver(borrow, {
    keyPrefix: pool._keyPrefix,
    isOpen: () => pool.isOpen,
    // In an outage each heartbeat would otherwise add a connection, until the pool was full.
    isReady: () => pool.isOpen && (loans === 0 || pool.idleClients > 0),
  });
}

export function sentinelDriver(sentinel: Sentinel): Driver {
  // Commands share one connection once a first has been lent it. In version 5, two that ask at
  // once each wait for one of their own, and the second starves while others keep sharing the first.
  let lastLent: Promise<unknown> = Promise.resolve();
  const borrow: Borrow = (task) =>
    new Promise((resolve, reject) => {
      lastLent = lastLent.then(
        () =>
          new Promise<void>((onLent) => {
            const loan = sentinel.isOpen
              ? sentinel._execute(false, (client) => {
                  onLent();
                  return task(client);
                })
              : notConnected();
            loan.then(resolve, reject).then(onLent);
          }),
      );
    });
  return singleDriver(borrow, {
    keyPrefix: sentinel._keyPrefix,
    isOpen: () => sentinel.isOpen,
    isReady: () => sentinel.isOpen && sentinel.isReady,
  });
}
