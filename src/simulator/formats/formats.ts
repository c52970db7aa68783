import { int32Keys, int64Keys, oracleGeneral } from './binary.js';
import { csv } from './csv.js';
import type { Format } from './format.js';
import { accessLog } from './http/access-log.js';
import { elb, envoy, haproxy, s3, squid } from './http/proxies.js';
import { jsonLines } from './json-lines.js';
import { logfmt } from './logfmt.js';
import { adaptSize, address, arc, keyPerLine, lirs } from './plain.js';
import { redisMonitor } from './redis-monitor.js';
import { twitter } from './twitter.js';
import { w3c } from './w3c.js';

/** Every format, by its name for `--format`. */
export const FORMATS = {
  keys: keyPerLine,
  csv,
  tsv: csv,
  jsonl: jsonLines,
  logfmt,
  'access-log': accessLog,
  w3c,
  alb: elb,
  elb,
  s3,
  haproxy,
  envoy,
  squid,
  'redis-monitor': redisMonitor,
  twitter,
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
