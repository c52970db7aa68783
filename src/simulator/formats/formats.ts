import { accessLog } from './access-log.js';
import { int32Keys, int64Keys, oracleGeneral } from './binary.js';
import { csv } from './csv.js';
import type { Format } from './format.js';
import { jsonLines } from './json-lines.js';
import { adaptSize, address, arc, keyPerLine, lirs } from './plain.js';

/** Every format, by its name for `--format`. */
export const FORMATS = {
  keys: keyPerLine,
  csv,
  tsv: csv,
  jsonl: jsonLines,
  'access-log': accessLog,
  lirs,
  arc,
  address,
  'adapt-size': adaptSize,
  cache2k: int32Keys,
  'cloud-physics': int32Keys,
  corda: int64Keys,
  scarab: int64Keys,
  'oracle-general': oracleGeneral,
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;
