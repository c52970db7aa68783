// The default layouts of proxies and load balancers, each as its vendor's manual gives it.
import { HOST_NAME } from './hosts.js';
import { type LineLayout, lineLog } from './line-log.js';

/** Application load balancers put the connection's type first; classic ones do not. */
const ELB_LINE =
  /^(?:[a-z\d]+ )?\d{4}-\d\d-\d\dT\S+ \S+ \S+ \S+ (?:[-\d.]+ ){3}(\d+|-) (?:\d+|-) (?:\d+|-) (\d+|-) "(.*?) ?"(?= "|$)/;

export const elb = lineLog({
  summary: "AWS's application and classic load balancers",
  expected: 'type time elb client target 3×seconds 2×status received sent "request"',
  read(line) {
    const fields = ELB_LINE.exec(line);
    return fields ? { status: fields[1], bytes: fields[2], request: fields[3] } : undefined;
  },
});

const S3_LINE =
  /^\S+ (\S+) \[[^\]]+\] \S+ \S+ \S+ ([A-Z\d]+\.[\w.]+) (\S+) (?:"(.*?)"|-) (\d{3}|-) \S+ (\d+|-) (?:\d+|-) /;
const S3_READ = /^(?:REST|WEBSITE)\.(GET|HEAD)\.OBJECT$/;
const S3_VERSION = /[?&](versionId=[^& ]+)/;

export const s3 = lineLog({
  summary: "Amazon S3's server access log",
  expected:
    'owner bucket [time] client requester id operation key "request" status error sent size',
  read(line) {
    const fields = S3_LINE.exec(line);
    if (!fields) return undefined;
    const [, host, operation, key, uri = '', status, bytes] = fields;
    // By the object's key, since the URL of a signed request is never the same twice.
    const method = S3_READ.exec(operation)?.[1];
    const version = S3_VERSION.exec(uri)?.[1];
    const request = method ? `${method} /${key}${version ? `?${version}` : ''}` : '-';
    return { request, host, status, bytes };
  },
});

/** `option httplog` and `httpslog`. A request that overflows syslog's buffer loses its last quote. */
const HAPROXY_LINE =
  /\] \S+ \S+ (?:[-+]?\d+\/){4}[-+]?\d+ (-?\d+) \+?(\d+) \S+ \S+ \S{4} [\d/+]+ [\d/]+ (?:\{([^}]*)\} )?(?:\{[^}]*\} )?"(.*?)(?:"(?: \S+ \S+)?)?$/;

export const haproxy = lineLog({
  summary: "HAProxy's option httplog",
  expected: 'client [time] frontend backend/server timers status bytes … "request"',
  hasMessages: true,
  read(line) {
    const fields = HAPROXY_LINE.exec(line);
    if (!fields) return undefined;
    const [, status, bytes, captured, request] = fields;
    // Captured headers are logged without their names.
    const host = captured?.split('|').find((header) => HOST_NAME.test(header));
    return { request, host, status, bytes };
  },
});

/** After the flags, Istio has up to three fields of its own. Then: received, sent, two durations. */
const ENVOY_LINE =
  /^\[\d{4}-[^\]]+\] "(.*?)" (\d+) (?:-|[A-Z][A-Za-z,]*) (?:(?:"[^"]*"|[^" ]+) ){0,3}?\d+ (\d+) (?:\d+|-) (?:\d+|-)(?: "[^"]*" ".*?" "[^"]*" "([^"]*)"|(?= "|$))/;

export const envoyLayout: LineLayout = {
  summary: "Envoy's and Istio's default text log",
  expected: '[time] "request" status flags received sent duration …',
  hasMessages: true,
  read(line) {
    const fields = ENVOY_LINE.exec(line);
    if (!fields) return undefined;
    return { request: fields[1], status: fields[2], bytes: fields[3], host: fields[4] };
  },
};

export const envoy = lineLog(envoyLayout);

const SQUID_LINE = /^\d+\.\d{3} +-?\d+ \S+ [A-Z_]+\/(\d{3}) (\d+) (\S+ \S+) \S+ \S+\/\S+ \S/;

export const squid = lineLog({
  summary: "Squid's native log",
  expected: 'time elapsed client result/status bytes method URL user peer type',
  read(line) {
    const fields = SQUID_LINE.exec(line);
    return fields ? { status: fields[1], bytes: fields[2], request: fields[3] } : undefined;
  },
});
