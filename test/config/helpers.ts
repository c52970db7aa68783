import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openDocument } from '../../src/config/document.js';
import { toPlain, type Value } from '../../src/config/hocon/tree.js';
import { type ParseConfigOptions, parseConfig } from '../../src/config/index.js';

export const SEED = 20_151_107;
export const ENVIRONMENT = { SHOP_HOME: '/srv/shop', SHOP_SIZE: '25', SHOP_EMPTY: '' };

/** A whole HOCON document as JSON would hold it. */
export function hocon(text: string, file?: string): unknown {
  return toPlain(openDocument({ text, file }, ENVIRONMENT).get([]) as Value);
}

/** Parses `text` as app.conf, and collects the messages of its warnings. */
export function read(text: string, options: ParseConfigOptions = {}) {
  const warnings: string[] = [];
  const config = parseConfig(text, {
    file: 'app.conf',
    env: ENVIRONMENT,
    onWarning: ({ message }) => warnings.push(message),
    ...options,
  });
  return { ...config, warnings };
}

/** Writes files into a folder that lasts for one test, and returns the folder. */
export function folderWith(files: Record<string, string | Uint8Array>): string {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** What `action` throws. */
export function failureOf(action: () => unknown): Error {
  try {
    action();
  } catch (error) {
    return error as Error;
  }
  throw new Error('Nothing was thrown.');
}
