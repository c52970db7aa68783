// How each server writes a request down. Every other number in a line differs from the size.

const TIME = '[02/Mar/2025:10:00:00 +0000]';
const ISO = '2025-03-02T10:00:00.000Z';
const AGENT = 'Mozilla/5.0 (X11; Linux) AppleWebKit/537.36 (KHTML, like Gecko)';
const JOINED_AGENT = AGENT.replaceAll(' ', '+');

const line = ({ method, target }) => `${method} ${target} HTTP/1.1`;
const absolute = (r) => line({ ...r, target: `https://${r.host}:443${r.target}` });
const stem = ({ target }) => target.split('?')[0];
const query = ({ target }) => target.split('?')[1] ?? '-';
const combined = (r) => `"${line(r)}" ${r.status} ${r.bytes} "search.example" "${AGENT}"`;
const balanced = (r) =>
  `192.0.2.1:4000 10.0.0.1:80 0.001 0.020 0.000 ${r.status} ${r.status} 77 ${r.bytes} "${absolute(r)}" "${AGENT}" - -`;
const proxied = (r) =>
  `192.0.2.1:4000 [02/Mar/2025:10:00:00.123] web~ app/s1 0/0/1/20/21 ${r.status} ${r.bytes} - - ---- 1/1/0/0/0 0/0`;
const enveloped = (r) => `77 ${r.bytes} 21 20 "-" "${AGENT}" "0a1b" "${r.host}" "10.0.0.1:80"`;
const json = (toRecord) => (r) => JSON.stringify(toRecord(r));

export const vhostCombined = (r) => `${r.host}:443 192.0.2.1 - - ${TIME} ${combined(r)}`;

export const caddy = json((r) => ({
  level: 'info',
  logger: 'http.log.access.log0',
  msg: 'handled request',
  request: { method: r.method, host: r.host, uri: r.target, headers: { 'User-Agent': [AGENT] } },
  bytes_read: 77,
  size: r.bytes,
  status: r.status,
}));

/** By name: the format that it is read as, a request's line, and the lines that open the file. */
export const LAYOUTS = {
  "Apache's vhost_combined": ['access-log', vhostCombined],
  'a one-word host first': [
    'access-log',
    (r) => vhostCombined({ ...r, host: r.host.split('.')[0] }),
  ],
  lighttpd: ['access-log', (r) => `192.0.2.1 ${r.host} - ${TIME} ${combined(r)}`],
  'nginx, host after the time': [
    'access-log',
    (r) => `::1 - a.user ${TIME} "${r.host}" ${combined(r)}`,
  ],
  'nginx, host last': [
    'access-log',
    (r) => `::1 - - ${TIME} ${combined(r)} "192.0.2.7" ${r.host} TLSv1.3`,
  ],
  'nginx, host labelled': [
    'access-log',
    (r) => `::1 - - ${TIME} ${combined(r)} up=a.example host="${r.host}"`,
  ],
  varnishncsa: ['access-log', (r) => `::1 - - ${TIME} "${absolute(r)}" ${r.status} ${r.bytes}`],
  IIS: [
    'w3c',
    (r) =>
      `2025-03-02 10:00:00 ${r.method} ${stem(r)} ${query(r)} ${JOINED_AGENT} ${r.host} ${r.status} 0 ${r.bytes} 77`,
    '#Software: Microsoft Internet Information Services 10.0',
    '#Fields: date time cs-method cs-uri-stem cs-uri-query cs(User-Agent) cs-host sc-status sc-substatus sc-bytes cs-bytes',
  ],
  CloudFront: [
    'w3c',
    (r) =>
      [
        '2025-03-02',
        r.bytes,
        r.method,
        'd1.cdn.example',
        stem(r),
        r.status,
        query(r),
        r.host,
        77,
      ].join('\t'),
    '#Version: 1.0',
    '#Fields: date sc-bytes cs-method cs(Host) cs-uri-stem sc-status cs-uri-query x-host-header cs-bytes',
  ],
  ALB: ['alb', (r) => `h2 ${ISO} app/web/1f ${balanced(r)} arn:group "Root=1" "${r.host}" "-" 0`],
  'classic ELB': ['elb', (r) => `${ISO} web ${balanced(r)}`],
  S3: [
    's3',
    (r, index) =>
      `0wner ${r.host} ${TIME} 192.0.2.1 - R${index} REST.${r.method}.OBJECT ${encodeURIComponent(r.target)} ` +
      `"${r.method} ${stem(r)}?Signature=${index} HTTP/1.1" ${r.status} - ${r.bytes} 8000 21 20 "-" "${AGENT}" -`,
  ],
  HAProxy: [
    'haproxy',
    (r) =>
      `Mar  2 10:00:00 lb haproxy[7]: ${proxied(r)} {curl/8|${r.host}} {text/html} "${line(r)}"`,
    'Mar  2 09:59:59 lb haproxy[7]: Proxy web started.',
  ],
  'HAProxy, HTTP/1.1 and 2': [
    'haproxy',
    (r, index) =>
      `${proxied(r)} {${r.host}} "${index % 2 ? line(r) : `${r.method} https://${r.host}${r.target} HTTP/2.0`}" 0/0/0/0/0 -/TLSv1.3/AES`,
  ],
  Envoy: [
    'envoy',
    (r) => `[${ISO}] "${line(r)}" ${r.status} - ${enveloped(r)}`,
    '[2025-03-02 09:59:59.000][1][info][main] starting main dispatch loop',
  ],
  Istio: [
    'envoy',
    (r) =>
      `[${ISO}] "${line(r)}" ${r.status} - via_upstream - "-" ${enveloped(r)} outbound|80||web - default`,
  ],
  Squid: [
    'squid',
    (r) =>
      `1740909600.123     21 192.0.2.1 TCP_MISS/${r.status} ${r.bytes} ${r.method} http://${r.host}${r.target} - HIER_DIRECT/10.0.0.1 text/html`,
  ],
  Caddy: [
    'jsonl',
    caddy,
    '{"level":"info","msg":"serving initial configuration"}',
    '{"logger":"http.log.error","request":{"method":"GET","host":"one.example","uri":"/a"},"status":502}',
  ],
  "Caddy's console format": [
    'jsonl',
    (r) => `2025/03/02 10:00:00.000\tINFO\thttp.log.access\thandled request\t${caddy(r)}`,
    '2025/03/02 09:59:59.000\tINFO\tserving initial configuration',
  ],
  Traefik: [
    'jsonl',
    json((r) => ({
      ClientHost: '192.0.2.1',
      DownstreamContentSize: r.bytes,
      DownstreamStatus: r.status,
      RequestContentSize: 77,
      RequestHost: r.host,
      RequestMethod: r.method,
      RequestPath: r.target,
    })),
  ],
  Cloudflare: [
    'jsonl',
    json((r) => ({
      ClientRequestBytes: 77,
      ClientRequestHost: r.host,
      ClientRequestMethod: r.method,
      ClientRequestPath: stem(r),
      ClientRequestURI: r.target,
      EdgeResponseBytes: r.bytes,
      EdgeResponseStatus: r.status,
    })),
  ],
  'nginx as JSON': [
    'jsonl',
    json((r) => ({
      host: r.host,
      request: line(r),
      status: `${r.status}`,
      body_bytes_sent: `${r.bytes}`,
    })),
  ],
  Heroku: [
    'logfmt',
    (r) =>
      `${ISO} heroku[router]: at=info method=${r.method} path="${r.target}" host=${r.host} status=${r.status} bytes=${r.bytes}`,
  ],
  'a table': [
    'csv',
    (r) => [r.host, r.method, stem(r), query(r), r.status, r.bytes].join(),
    'Host,Method,Path,Query,Status,Size',
  ],
};

export const WRAPPERS = {
  syslog: (text) => [`Mar  2 10:00:00 web1.example.net nginx: ${text}`],
  'RFC 5424': (text) => [`<190>1 ${ISO} web1.example.net nginx 7 - - ${text}`],
  Docker: (text) => [JSON.stringify({ log: `${text}\n`, stream: 'stdout', time: ISO })],
  'docker compose': (text) => [`web-1  | ${text}`],
  'kubectl logs': (text) => [`[pod/web-1/nginx] ${ISO} ${text}`],
  Kubernetes: (text) => [`${ISO} stdout P ${text.slice(0, 9)}`, `${ISO} stdout F ${text.slice(9)}`],
  journald: (text) => [JSON.stringify({ _HOSTNAME: 'web1', MESSAGE: text })],
};
