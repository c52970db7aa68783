export const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'cache-control': 'public, max-age=3600',
  etag: '"5d41402abc4b2a76"',
};

export const REQUEST_HEADERS = {
  host: 'shop.test',
  'user-agent': 'bench',
  accept: '*/*',
  'accept-encoding': 'gzip, br',
};
