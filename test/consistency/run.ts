// A run: nodes work on one cache while faults come and go. It goes on by what the nodes have
// recorded and not by the time that has passed, so a slow machine does the same work as a fast one.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isChange } from './checks/effects.js';
import { now } from './clock.js';
import { FAULTS } from './faults.js';
import type { Fault, History, Operation, Terms } from './history.js';
import { KEYS } from './keys.js';
import { NodeProcess } from './node-process.js';
import { seeded } from './random.js';
import { MIX, nodesOf, type Scenario, termsOf } from './scenarios.js';
import { SITES } from './sites.js';

/** Only a hang takes this long. */
const PATIENCE = 90_000;
/** The acknowledged changes of each node that count as a spell of work. */
const CHANGES = 40;
const RARE_KINDS = ['loader', 'refresh', 'deleteByTag', 'clear'];

/** What a run recorded, and what went wrong that is not in its history. */
export async function record(scenario: Scenario, seed: number) {
  const run = new Run(scenario, seed);
  await run.perform().catch((error) => run.troubles.push(`The run stopped early. ${error.stack}`));
  return { history: await run.stop(), troubles: run.troubles };
}

export class Run {
  readonly random: ReturnType<typeof seeded>;
  readonly terms: Terms;
  readonly troubles: string[] = [];
  site;
  readonly #folder = mkdtempSync(join(tmpdir(), 'cortado-consistency-'));
  readonly #started: NodeProcess[] = [];
  readonly #faults: Fault[] = [];
  #mix: object | undefined;

  constructor(
    readonly scenario: Scenario,
    readonly seed: number,
  ) {
    this.random = seeded(seed);
    this.terms = termsOf(scenario);
  }

  /** The nodes that are alive. */
  get nodes(): NodeProcess[] {
    return this.#started.filter(({ isKilled }) => !isKilled);
  }

  async perform(): Promise<void> {
    const { scenario, random } = this;
    this.site = await SITES[scenario.site](this.#folder);
    for (const settings of nodesOf(scenario, this.seed)) this.startNode(settings);
    await this.#audit();
    for (const fault of scenario.faults) {
      // A clear would remove what a fault has left behind, so half the rounds have none.
      this.#setMix({ ...MIX, clear: random.pick([0, MIX.clear]) });
      await this.work();
      await FAULTS[fault](this);
      await sleep(random.pick([0, 0, 100]));
      await this.#audit();
    }
    this.#setMix(MIX);
    await this.work();
    await this.until('even the rarest calls have been made', () => {
      const made = this.#started.flatMap(({ operations }) => operations.filter(hasSucceeded));
      return RARE_KINDS.every((rare) => made.some(({ kind }) => kind === rare));
    });
    await this.#audit();
  }

  async stop(): Promise<History> {
    await Promise.all(this.nodes.map((node) => node.kill()));
    await this.site?.stop();
    rmSync(this.#folder, { recursive: true, force: true });
    const operations = this.#started.flatMap((node) => node.operations);
    operations.sort((a, b) => a.start - b.start);
    return { terms: this.terms, operations, faults: this.#faults };
  }

  startNode(settings): void {
    const { seed, site } = this;
    const name = `n${this.#started.length + 1}`;
    const own = { name, seed, address: site.address, orders: { mix: this.#mix } };
    this.#started.push(new NodeProcess(this.#folder, { ...settings, ...own }));
  }

  order(orders: object, nodes = this.nodes): void {
    for (const node of nodes) node.order({ mix: this.#mix, ...orders });
  }

  /** Records a fault as lasting for as long as `work` does. */
  async during(details: Omit<Fault, 'start' | 'end'>, work: () => Promise<unknown>): Promise<void> {
    const fault = { ...details, start: now(), end: Infinity };
    this.#faults.push(fault);
    await work();
    fault.end = now();
  }

  /** Waits until every node has had more changes acknowledged. */
  work(): Promise<void> {
    return this.#untilEachNode(`makes ${CHANGES} changes`, (since) => {
      return since.filter((each) => isChange(each) && hasSucceeded(each)).length >= CHANGES;
    });
  }

  /** Waits until `isDone`, which is given the operations that have started since this call. */
  async until(what: string, isDone: (since: Operation[]) => boolean | Promise<boolean>) {
    const startedAt = now();
    for (;;) {
      for (const node of this.nodes) node.catchUp();
      const since = this.nodes.flatMap(({ operations }) =>
        operations.slice(operations.findLastIndex(({ start }) => start < startedAt) + 1),
      );
      if (await isDone(since)) return;
      if (now() - startedAt > PATIENCE) throw new Error(`Waited in vain until ${what}.`);
      await sleep(20);
    }
  }

  /**
   * Stops the changes, and waits until every node has read every key when all of them are due to be
   * seen. A stale copy or an undone change cannot then hide behind the next write.
   */
  async #audit(): Promise<void> {
    this.#setMix(undefined);
    await this.#readEveryKey();
    const dueAt = now() + this.terms.maximumStaleness;
    await this.until('all changes are due', () => now() > dueAt);
    await this.#readEveryKey();
  }

  #readEveryKey(): Promise<void> {
    return this.#untilEachNode('reads every key, in step with the store', (since) => {
      const reads = since.filter(
        (each) => each.kind === 'get' && each.isCoherent && hasSucceeded(each),
      );
      return KEYS.every((key) => reads.some((read) => read.key === key));
    });
  }

  #untilEachNode(what: string, isDone: (since: Operation[]) => boolean): Promise<void> {
    return this.until(`each node ${what}`, (since) =>
      this.nodes.every(({ name }) => isDone(since.filter(({ node }) => node === name))),
    );
  }

  #setMix(mix: object | undefined): void {
    this.#mix = mix;
    this.order({});
  }
}

const hasSucceeded = ({ end, error, isCutOff }: Operation) => end < Infinity && !error && !isCutOff;
