import { describe, expect, test } from 'vitest';
import { cortado, logLine, read, replayLines } from './helpers.js';
import { caddy, LAYOUTS, vhostCombined, WRAPPERS } from './log-layouts.js';

const get = (host, target, bytes, rest = {}) => ({
  method: 'GET',
  status: 200,
  host,
  target,
  bytes,
  ...rest,
});

/** Four objects. With the hosts or the queries merged there would be fewer, and more hits. */
const TRAFFIC = [
  get('one.example', '/a', 900),
  get('two.example', '/a', 40),
  get('one.example', '/a?page=2', 5000),
  get('one.example', '/a', 900),
  get('one.example', '/a', 13, { method: 'POST' }),
  get('two.example', '/a', 0, { method: 'HEAD' }),
  get('one.example', '/a', 0, { status: 304 }),
  get('one.example', '/broken', 13, { status: 503 }),
];
const COUNTED = { requests: 7, hits: 3 };
const WEIGHED = { requests: 4, hits: 1, requestedWeight: 6840, hitWeight: 900 };

describe.each(Object.entries(LAYOUTS))('%s', (_, [format, toLine, ...opening]) => {
  const lines = [...opening, ...TRAFFIC.map(toLine)];

  test('is told from its content, and can be named', async () => {
    expect((await read(lines.join('\n'))).format).toBe(format);
    expect(await replayLines(lines, '--format', format)).toMatchObject(COUNTED);
  });

  test('keeps hosts and queries apart, and says what it left out', async () => {
    const result = await replayLines(lines);
    expect(result).toMatchObject(COUNTED);
    expect(result.said).toMatch(/Left out 1 line: only GET.*there is 1\. .*several hosts/s);
  });

  test("is weighted by the response's size", async () => {
    expect(await replayLines(lines, '--weight', 'bytes')).toMatchObject(WEIGHED);
  });

  test('can leave out errors', async () => {
    expect(await replayLines(lines, '--no-errors')).toMatchObject({ requests: 6, hits: 3 });
  });
});

describe.each(Object.entries(WRAPPERS))('inside %s', (_, wrap) => {
  test.each([vhostCombined, caddy, LAYOUTS.Envoy[1]])('log %# reads the same', async (toLine) => {
    const messages = [
      'Configuration complete; ready for start up',
      '2025/03/02 10:00:00 [error] 7#7: open() failed, request: "GET /a HTTP/1.1"',
    ];
    const lines = [...messages, ...TRAFFIC.map(toLine)].flatMap(wrap);
    const result = await replayLines(lines, '--weight', 'bytes');
    expect(result).toMatchObject(WEIGHED);
    expect(result.said).toContain('Left out 2 lines: messages are not');
  });

  test('the machine that logged a line is not its host', async () => {
    const text = wrap(logLine('GET /a HTTP/1.1').trim()).join('\n');
    expect((await read(text)).keys).toEqual(['/a']);
  });

  test('a request that is cut off is no message', async () => {
    const lines = [vhostCombined(TRAFFIC[0]), vhostCombined(TRAFFIC[0]).slice(0, 80)];
    expect((await replayLines(lines.flatMap(wrap))).said).toContain("expected 'host - user");
  });
});

test("Docker's long lines are put together again", async () => {
  const line = logLine(`GET /${'a'.repeat(20_000)} HTTP/1.1`);
  const parts = [line.slice(0, 16_384), line.slice(16_384)].map((log) => JSON.stringify({ log }));
  expect(await replayLines([...parts, ...parts])).toMatchObject({ requests: 2, hits: 1 });
});

test("a record's own field can be the key although its message is a request", async () => {
  const record = (user) => JSON.stringify({ user, message: logLine('GET / HTTP/1.1') });
  expect((await read(['a', 'b'].map(record).join('\n'), { key: 'user' })).keys).toEqual(['a', 'b']);
});

describe('a host', () => {
  test.each([
    ['a client by name', 'pc1.example.net - -', ''],
    ['forwarded clients', '192.0.2.7, 192.0.2.8 - -', ''],
    ['a user', '::1 - ada.king', ''],
    ['a referrer or agent', '::1 - -', ' "spam.example" "bot.example"'],
    ["Traefik's router", '::1 - -', ' "-" "-" 7 "web@docker" "http://10.0.0.1:80" 2ms'],
    [
      "ingress-nginx's upstream",
      '::1 - -',
      ' "-" "-" 77 0.002 [shop-web-80] [] 10.0.0.1:80 9 0.002 200 0a1b',
    ],
  ])('is not %s', async (_, start, rest) => {
    const line = `${start} [02/Mar/2025:10:00:00 +0000] "GET /a HTTP/1.1" 200 9${rest}`;
    expect((await read(line)).keys).toEqual(['/a']);
  });

  test('is the same in either case', async () => {
    const lines = ['one.example', 'ONE.example'].map((host) => vhostCombined(get(host, '/', 1)));
    expect(await replayLines(lines)).toMatchObject({ hits: 1, said: '' });
  });

  test('can be left out', async () => {
    expect(await replayLines(TRAFFIC.map(vhostCombined), '--key', 'path')).toMatchObject({
      hits: 4,
    });
  });

  test('on only some lines is pointed out', async () => {
    const lines = [vhostCombined(TRAFFIC[0]), logLine('GET /a HTTP/1.1')];
    expect((await replayLines(lines)).said).toContain('Only some requests name a host');
  });

  test.each([
    ['Caddy', 'request.uri'],
    ['CloudFront', 'cs-uri-stem'],
    ['a table', 'path'],
  ])("that %s's --key %s merges is pointed out, with the key that mends it", async (name, key) => {
    const [, toLine, ...opening] = LAYOUTS[name];
    const lines = [...opening, ...TRAFFIC.map(toLine)];
    const { said } = await replayLines(lines, '--key', key);
    const [, better] = /differ only in their host .* --key (\S+) keeps them apart/.exec(said);
    expect(await replayLines(lines, '--key', better)).toMatchObject(COUNTED);
  });
});

describe('a size', () => {
  test('that may be the wrong number is pointed out, and can be chosen', async () => {
    const lines = [logLine('GET / HTTP/1.1', 200, '77 900')];
    expect(await replayLines(lines, '--weight', 'bytes')).toMatchObject({
      requestedWeight: 77,
      said: expect.stringContaining('give --weight 2'),
    });
    expect(await replayLines(lines, '--weight', '2')).toMatchObject({
      requestedWeight: 900,
      said: '',
    });
    expect((await replayLines(lines, '--weight', '9')).said).toContain('fewer than 9 fields');
  });

  test("is not Envoy's flags, even under --format access-log", async () => {
    const args = ['--format', 'access-log', '--weight', 'bytes'];
    expect(await replayLines(TRAFFIC.map(LAYOUTS.Envoy[1]), ...args)).toMatchObject(WEIGHED);
  });

  test('that is missing is pointed out', async () => {
    const { said } = await replayLines([logLine('GET / HTTP/1.1', 200, '-')], '--weight', 'bytes');
    expect(said).toContain('0 or missing counts as 1, as in 1 request');
  });

  test("that is the request's is pointed out", async () => {
    const { said } = await replayLines(TRAFFIC.map(caddy), '--weight', 'bytes_read');
    expect(said).toContain('size of the request, not of the response. That is "size".');
  });
});

test.each([
  [
    'haproxy',
    '::1:4000 [02/Mar/2025:10:00:00.123] web web/<NOSRV> -1/-1/-1/-1/0 400 0 - - PR-- 1/1/0/0/0 0/0 "<BADREQ>"',
  ],
  ['envoy', '[2025-03-02T10:00:00.000Z] "- - -" 0 UF,URX 0 0 1 - "-" "-" "-" "-" "10.0.0.1:80"'],
  [
    'elb',
    '2025-03-02T10:00:00.0Z web 192.0.2.1:4000 10.0.0.1:80 0.001 0.001 0.001 - - 82 305 "- - - " "-" - -',
  ],
  [
    'alb',
    'http 2025-03-02T10:00:00.0Z app/w/1 192.0.2.1:4000 - -1 -1 -1 400 - 0 272 "- http://w.example:80- -" "-" - -',
  ],
  [
    's3',
    '0wner b [02/Mar/2025:10:00:00 +0000] - AmazonS3 R1 S3.EXPIRE.OBJECT a "-" - - - 9 - - "-" "-" -',
  ],
  [
    'squid',
    '1740909600.123 9 ::1 TCP_TUNNEL/200 39 CONNECT a.example:443 - HIER_DIRECT/10.0.0.1 -',
  ],
])('%s: a line with no request for an object is left out', async (format, line) => {
  expect(await read(line)).toMatchObject({ format, keys: [], skipped: 1 });
});

test('a table may have a title, and statuses from a data frame', async () => {
  const lines = ['March,,,', 'method,url,status,bytes', 'GET,/a,200.0,900', 'GET,/a,304.0,0'];
  expect(await replayLines(lines, '--weight', 'bytes')).toMatchObject({ requests: 1 });
});

test('a message in an access log is refused, with a way to drop it', async () => {
  const { said } = await replayLines(['ready for start up', vhostCombined(TRAFFIC[0])]);
  expect(said).toMatch(/line 1: expected .* use grep -E '" \[0-9\]\{3\} '/);
});

describe('a W3C log', () => {
  test('may change its fields, and quote its values', async () => {
    const log =
      '#Fields: cs-method cs-uri-stem\nGET /a\n#Fields: cs(User-Agent) cs-uri-stem\n"a b" /b\n';
    expect((await read(log)).keys).toEqual(['/a', '/b']);
  });

  test.each([
    [
      '#Fields: cs-uri-stem sc-status\n/a 200\n/b',
      {},
      'line 3: the line has 1 field where #Fields names 2',
    ],
    ['#Fields: cs-uri-stem\n/a\n', { weight: 'bytes' }, 'IIS logs sc-bytes only if told to'],
    ['/a 200\n', { format: 'w3c' }, 'no #Fields line comes before this one'],
  ])('%j is refused', async (content, options, message) => {
    await expect(read(content, options)).rejects.toThrow(message);
  });
});

describe('a log in a layout that is not known', () => {
  const lines = [1, 2, 3].map(
    (second) => `10:00:0${second} ::1 "GET /a HTTP/1.1" (KHTML, like Gecko)`,
  );

  test('is refused with a command that would pass on its keys', async () => {
    const { code, said } = await replayLines(lines);
    expect(code).toBe(1);
    expect(said).toContain(`awk '$3 ~ /^"GET$/ { print $4 }' FILE | cortado simulate -`);
    expect(said).not.toContain('--format keys');
  });

  test('is known by a counter as well as by a time', async () => {
    expect((await replayLines(['1 a', '2 a', '3 a'])).said).toContain("awk '{ print $N }'");
    expect((await replayLines(['7 High St', '2 Low St'])).said).toContain('--format keys');
  });

  test('taken for keys all the same does not end in "no cache can help"', async () => {
    const { stdout } = await cortado(['simulate', '-', '--format', 'keys'], lines.join('\n'));
    expect(stdout).toContain('they may be whole lines of a log');
    expect(stdout).not.toContain('no cache can help');
  });
});

test.each([[[]], [['--key', 'request']]])('nested fields are offered, given %j', async (args) => {
  const { said } = await replayLines(['{"level":"info","request":{"uri":"/a"}}'], ...args);
  expect(said).toContain('give --key one of: "request.uri"');
});
