import { describe, expect, test } from 'vitest';
import { MAXIMUM_ENTRIES } from '../../src/index.js';
import type { TraceSummary } from '../../src/simulator/recording.js';
import { interpret } from '../../src/simulator/report/findings.js';
import { renderPage } from '../../src/simulator/report/page.js';
import { renderForTerminal } from '../../src/simulator/report/terminal.js';
import { POLICY_NAMES, type PolicyName, simulate } from '../../src/simulator/simulate.js';
import { chooseSizes } from '../../src/simulator/sizes.js';
import { formatBytes, formatCompact, formatPercent } from '../../src/simulator/text.js';
import { cortado, logLine, record } from './helpers.js';

const LOOP = Array.from({ length: 1000 }, (_, index) => index % 50);

async function findingsFor(
  keys: number[],
  sizes: number[],
  { name = 'trace', weighted = false, policies = ['optimal', 'lru'] as readonly PolicyName[] } = {},
) {
  const recording = await record(keys, weighted ? keys.map(() => 2) : undefined);
  return interpret([name], recording.summary, simulate(recording, { policies, sizes, seed: 1 }));
}

describe('automatic sizes', () => {
  const sizesFor = (distinctKeys: number, footprint = distinctKeys) =>
    chooseSizes({ distinctKeys, footprint } as TraceSummary);

  test('are round, and end with one that holds everything', () => {
    expect(sizesFor(1)).toEqual([1]);
    expect(sizesFor(7000)).toEqual([10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000]);
  });

  test('with weights start from the average entry', () => {
    expect(sizesFor(3, 4000)).toEqual([2000, 5000]);
  });

  test('stop at what one cache can hold', () => {
    expect(sizesFor(MAXIMUM_ENTRIES).at(-1)).toBe(MAXIMUM_ENTRIES);
    expect(sizesFor(1, Number.MAX_SAFE_INTEGER)).toEqual([Number.MAX_SAFE_INTEGER]);
    expect(sizesFor(10 * MAXIMUM_ENTRIES).at(-1)).toBeLessThanOrEqual(MAXIMUM_ENTRIES);
  });
});

describe('the advice', () => {
  test('names the smallest size at which a real policy comes close to no bound', async () => {
    const { enoughSize, advice } = await findingsFor(LOOP, [10, 49, 50, 100]);
    expect(enoughSize).toBe(50);
    expect(advice).toContain('buys little past maximumSize 50: lru hits 95.00%');
  });

  test('says when every size tried is too small', async () => {
    const { enoughSize, advice } = await findingsFor(LOOP, [10, 20]);
    expect(enoughSize).toBeUndefined();
    expect(advice).toContain('more to gain past maximumSize 20');
  });

  test('is not to cache every key when a smaller size does nearly as well', async () => {
    // Ten keys have nine requests in ten. The rest go round a tail too long for a small cache.
    const keys = Array.from({ length: 50_000 }, (_, index) =>
      index % 10 === 0 ? 100 + ((index / 10) % 1000) : index % 10,
    );
    const { enoughSize, advice } = await findingsFor(keys, [5, 20, 500, 2000]);
    expect(enoughSize).toBe(20);
    expect(advice).toBe(
      'maximumSize 20 does nearly as well as caching every key: lru hits 89.98% there, ' +
        'and a cache with no bound would hit 97.98%.',
    );
  });

  test('says when only room for every key is enough, and what less would get', async () => {
    const keys = LOOP.map((key, index) => (index % 5 === 0 ? key + 1 : 0));
    expect((await findingsFor(keys, [5, 20])).advice).toMatch(
      /past maximumSize 20.* That is room for every key; maximumSize 5 hits 79.90%.$/,
    );
  });

  test('says when no cache can help', async () => {
    expect((await findingsFor([1, 2, 3], [5])).advice).toContain('No key is requested twice');
  });
});

describe('the page', () => {
  test('has a line and a column for each policy, and needs nothing else', async () => {
    const page = renderPage(await findingsFor(LOOP, [10, 50], { policies: POLICY_NAMES }));
    expect(page.match(/<polyline/g)).toHaveLength(POLICY_NAMES.length);
    expect(page).toContain('<tr class="enough"><th scope="row">50</th><td>95.00%</td>');
    expect(page).not.toMatch(/<script|<link|src=|href=|url\(/);
  });

  test('with weights shows both rates and marks the bound', async () => {
    const page = renderPage(await findingsFor(LOOP, [10, 100], { weighted: true }));
    expect(page.match(/<svg/g)).toHaveLength(2);
    expect(page).toMatch(/optimal\*[\s\S]*upper bound/);
  });

  test('says what adaptive and optimal are, as the terminal does', async () => {
    const findings = await findingsFor(LOOP, [10], { policies: ['adaptive', 'optimal'] });
    for (const text of [renderPage(findings), renderForTerminal(findings)]) {
      expect(text).toMatch(/adaptive is Cortado.*optimal\sknows\sthe\sfuture/s);
    }
  });

  test('keeps lines and dots that coincide visible', async () => {
    const policies = ['lru', 'fifo', 'optimal'] as const;
    const page = renderPage(await findingsFor(LOOP, [10, 50, 100], { policies }));
    const all = (pattern) => Array.from(page.matchAll(pattern), ([, text]) => text);
    // fifo runs with lru all the way, and optimal joins them from 50 on.
    expect(
      all(/stroke-dasharray="(.*?)\/>/g).map((text) => text.match(/-?\d+/g).join(' ')),
    ).toEqual(['9 18 -18', '9 9 -9', '9 18 -9', '9 9 0', '9 18 0']);
    expect(all(/r="([\d.]+)"><title>\w+ at 100/g)).toEqual(['7', '5.25', '3.5']);
  });

  test('can draw a single size with no hits', async () => {
    expect(renderPage(await findingsFor([1], [1]))).not.toMatch(/NaN|Infinity|undefined/);
  });
});

test("a file's name stays text on the page and on the terminal", async () => {
  const findings = await findingsFor(LOOP, [10], { name: '<img onerror="x">&\u001b[2J\u202e' });
  expect(renderPage(findings)).toContain('&#60;img onerror=&#34;x&#34;&#62;&#38;\\u001b[2J\\u202e');
  expect(renderPage(findings)).not.toContain('<img');
  expect(renderForTerminal(findings)).toContain('&\\u001b[2J\\u202e');
});

test('sentences wrap between words on a narrow terminal', async () => {
  const lines = renderForTerminal(await findingsFor(LOOP, [50]), 40).split('\n');
  expect(lines.filter((line) => line.length > 40)).toEqual([]);
});

test('a percentage rounds as 100 * hits / requests does', () => {
  for (let hits = 5; hits < 100_000; hits += 10) {
    expect(formatPercent(hits / 100_000)).toBe(`${((100 * hits) / 100_000).toFixed(2)}%`);
  }
});

test('sizes on the chart have three digits at most', () => {
  expect([5, 999, 1500, 999_999, 2 ** 30].map(formatCompact)).toEqual([
    '5',
    '999',
    '1.5k',
    '1M',
    '1.07G',
  ]);
});

test('bytes have units, and other weights do not', async () => {
  const simulated = async (input, ...args) =>
    (await cortado(['simulate', '-', '--policies', 'lru', ...args], input)).stdout.replace(
      /\s+/g,
      ' ',
    );
  const log = logLine('GET / HTTP/1.1', 200, 1_500_000).repeat(2);
  expect(await simulated(log, '--weight', 'bytes', '--sizes', '2M,64MiB')).toMatch(
    /weighing 1.5 MB in all.* 2 MB 50.00% 64 MiB 50.00%.*maximumWeight 2,000,000 \(2 MB\)/,
  );
  expect(await simulated(log, '--weight', 'bytes', '--sizes', '2000001,2000002')).toContain(
    '2,000,002 50.00%',
  );
  expect(await simulated('key,cost\na,1500\n', '--weight', 'cost')).toContain(
    'weighing 1,500 in all',
  );
  expect([1, 999, 1024, 1536, 512_000, 999_999, 1000 * 2 ** 20, 5e9].map(formatBytes)).toEqual([
    '1 B',
    '999 B',
    '1 KiB',
    '1.5 KiB',
    '512 kB',
    '1 MB',
    '1000 MiB',
    '5 GB',
  ]);
});
