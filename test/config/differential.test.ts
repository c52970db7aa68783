// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are HOCON substitutions.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseBytes, parseDuration } from '../../src/config/hocon/units.js';
import { ConfigError } from '../../src/config/index.js';
import { MALFORMED, UNRESOLVABLE, VALID } from './cases.js';
import { selfReferring, tokenSoup, wellFormed } from './documents.js';
import { ENVIRONMENT, folderWith, hocon, SEED } from './helpers.js';

const JAR = process.env.TYPESAFE_CONFIG_JAR ?? '/usr/share/java/typesafe-config.jar';
const PROGRAM = fileURLToPath(new URL('./Reference.java', import.meta.url));
const hasCompiler = spawnSync('java', ['--list-modules']).stdout?.includes('jdk.compiler');
const isInstalled = existsSync(JAR) && hasCompiler;
const MISSING =
  `The comparison with Lightbend's HOCON parser needs a JDK and ${JAR}. ` +
  'Run "apt-get install default-jdk-headless libtypesafe-config-java", or set TYPESAFE_CONFIG_JAR.';

test("Lightbend's parser is installed", ({ skip }) => {
  if (!isInstalled && process.env.CI !== 'true') {
    process.stderr.write(`Skipped: ${MISSING}\n`);
    skip(MISSING);
  }
  expect(isInstalled, MISSING).toBe(true);
});

/** What the reference makes of each document, `null` for one it refuses. */
function askReference(texts: string[], others: Record<string, string> = {}) {
  const numbered = Object.fromEntries(texts.map((text, index) => [`${index}.conf`, text]));
  const folder = folderWith({ ...numbered, ...others });
  const output = execFileSync('java', ['-cp', JAR, PROGRAM, folder], {
    env: { ...process.env, ...ENVIRONMENT },
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  const answers = output
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(answers).toHaveLength(texts.length);
  return { answers, folder };
}

function ours(text: string, file: string): unknown {
  try {
    return hocon(text, file);
  } catch (error) {
    if (error instanceof ConfigError) return null;
    throw error;
  }
}

/** Expects the same meaning or the same refusal, and returns how many documents had a meaning. */
function expectAgreement(texts: string[], others?: Record<string, string>): number {
  const { answers, folder } = askReference(texts, others);
  for (const [index, text] of texts.entries()) {
    // On some valid merges the reference fails with an internal error, and so gives no verdict.
    if (answers[index] === 'crash') continue;
    expect.soft(ours(text, join(folder, `${index}.conf`)), text).toEqual(answers[index]);
  }
  return answers.filter((answer) => answer !== null && answer !== 'crash').length;
}

const sample = (documents: fc.Arbitrary<string>, numRuns: number) =>
  fc.sample(documents, { seed: SEED, numRuns });

describe.runIf(isInstalled)("agrees with Lightbend's parser", { timeout: 120_000 }, () => {
  test('on the listed cases', () => {
    const texts = [...VALID, ...MALFORMED, ...UNRESOLVABLE].map(([text]) => text);
    expect(expectAgreement(texts)).toBe(VALID.length);
  });

  test('on generated documents', () => {
    expect(expectAgreement(sample(wellFormed, 2_000))).toBeGreaterThan(1_800);
  });

  test('on keys that build on themselves', () => {
    expect(expectAgreement(sample(selfReferring, 500))).toBe(500);
  });

  test('on which runs of tokens are HOCON', () => {
    // The reference takes the plus of `1+=a` for part of a number, which JSON's grammar does not.
    const texts = sample(tokenSoup, 5_000).filter((text) => !/[\d-][.e+]*\+=/.test(text));
    expect(expectAgreement(texts)).toBeGreaterThan(500);
  });

  test('on includes', () => {
    const others = {
      'part.conf': 'x = 1, y = ${x}, z = ${?top}, list += 2',
      'part.json': '{ "x": 0, "json": true }',
      'deep/outer.conf': 'include "inner.conf"',
      'deep/inner.conf': 'inner = true',
      'list.conf': '[1]',
    };
    const texts = [
      'list = [1], x = 0\ninclude "part.conf"',
      'top = 5, a { list = [1], include "part.conf" }, a.x = 3',
      'include\n"part"',
      'include "deep/outer.conf", include "absent.conf"',
      'include required("part.conf")',
      'include required("absent.conf")',
      'include "list.conf"',
    ];
    expect(expectAgreement(texts, others)).toBe(5);
  });

  test('on units', () => {
    const spell = (units: string) =>
      units.split(' ').flatMap((unit) => [`3${unit}`, `1.5 ${unit}`]);
    const durations = spell(
      ' us micros ms milli milliseconds s second m minutes h hours d day S sec w',
    );
    const sizes = spell(' B bytes k K Ki KiB kB KB kilobyte m M MB MiB mebibytes G GB T TiB PB mb');
    const { answers } = askReference([
      ...durations.map((text) => `duration = "${text}"`),
      ...sizes.map((text) => `bytes = "${text}"`),
    ]);
    const nanoseconds = durations.map(
      (text) => Math.round((parseDuration(text) ?? NaN) * 1e6) || null,
    );
    expect([...nanoseconds, ...sizes.map((text) => parseBytes(text) ?? null)]).toEqual(answers);
  });
});
