import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { now } from './clock.js';
import type { Operation } from './history.js';

/** A node, as the run sees it: a process to give orders to, and the history that it writes. */
export class NodeProcess {
  readonly name: string;
  readonly operations: Operation[] = [];
  isKilled = false;
  readonly #child: ChildProcess;
  readonly #file: number;
  #unread = '';
  #errors = '';

  constructor(
    folder: string,
    readonly settings,
  ) {
    const historyPath = join(folder, `${settings.name}.jsonl`);
    this.name = settings.name;
    this.#file = openSync(historyPath, 'w+');
    this.#child = fork(
      new URL('./node/main.js', import.meta.url),
      [JSON.stringify({ ...settings, historyPath })],
      { execArgv: [], stdio: ['ignore', 'ignore', 'pipe', 'ipc'] },
    );
    this.#child.stderr.on('data', (text) => {
      this.#errors += text;
    });
  }

  order(orders: object): void {
    // A node that has died is reported by `catchUp`.
    this.#child.send(orders, () => {});
  }

  signal(signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.#child.kill(signal);
  }

  /** Reads what the node has recorded since the last time. Throws if it has ended by itself. */
  catchUp(): void {
    if (this.isKilled) return;
    this.#read();
    const ending = this.#child.exitCode ?? this.#child.signalCode;
    if (ending !== null)
      throw new Error(`Node ${this.name} ended with ${ending}.\n${this.#errors}`);
  }

  /** `kill -9`. What was under way ends here, with its outcome unknown. */
  async kill(): Promise<void> {
    if (this.isKilled) return;
    this.isKilled = true;
    if (this.#child.kill('SIGKILL')) await once(this.#child, 'exit');
    this.#read();
    closeSync(this.#file);
    for (const operation of this.operations) {
      if (operation.end === Infinity) Object.assign(operation, { end: now(), error: 'killed' });
    }
  }

  #read(): void {
    const lines = (this.#unread + readFileSync(this.#file, 'utf8')).split('\n');
    this.#unread = lines.pop();
    for (const line of lines) {
      const { id, ...fields } = JSON.parse(line);
      this.operations[id] ??= { node: this.name, end: Infinity } as Operation;
      Object.assign(this.operations[id], fields);
    }
  }
}
