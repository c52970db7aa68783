// Generated keys of the shapes that programs make. Each function gives the key of a rank.

/** Spreads ranks over 30 bits without collisions, so that popular keys are not neighbours. */
const idOf = (rank) => Math.imul(rank + 1, 0x9e3779b1) & 0x3fffffff;

/** 32 bits that look random, a different set for each `salt`. */
function bitsOf(rank, salt) {
  let bits = Math.imul(idOf(rank) ^ Math.imul(salt + 1, 0x632be5ab), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** A rank as one digit for each of several fields, which only together tell keys apart. */
function fieldsOf(rank, ...radixes) {
  const product = radixes.reduce((total, radix) => total * radix);
  // Multiplying by a prime shuffles the ranks under `product`, and a last field takes the rest.
  let rest = (rank * 7_919) % product;
  const fields = radixes.map((radix) => {
    const field = rest % radix;
    rest = Math.floor(rest / radix);
    return field;
  });
  fields[0] += radixes[0] * Math.floor(rank / product);
  return fields;
}

const hex = (rank, salt) => bitsOf(rank, salt).toString(16).padStart(8, '0');
const base64 = (data) => Buffer.from(data).toString('base64url');
const words = (rank, count) => Uint32Array.from({ length: count }, (_, at) => bitsOf(rank, at));

const PATH = 'https://shop.example/'.padEnd(90, 'catalogue/');
const QUERY = '?'.padEnd(100, 'lang=en&');
const ACTIONS = ['read', 'write', 'delete', 'admin'];
const TOPICS = ['shoes', 'laptops', 'garden-tools', 'books', 'toys', 'coffee', 'bicycles', 'tv'];
const ORDERS = ['price', 'rating', 'newest'];
const FOLDERS = ['src', 'lib', 'test', 'dist/esm', 'src/components'];
const EXTENSIONS = ['js', 'ts', 'json', 'd.ts'];
const JWT_HEADER = base64('{"alg":"HS256","typ":"JWT"}');

/** Joining gives a flat string, as a parser would. Concatenating would give a rope. */
const flat = (texts, ...values) => texts.flatMap((text, at) => [text, values[at] ?? '']).join('');

function query(rank) {
  const [page, city, isOpen] = fieldsOf(rank, 20, 250, 2);
  return { city: flat`city-${bitsOf(city, 3).toString(36)}`, page, isOpen: isOpen === 1 };
}

export const KEYS = {
  integer: idOf,
  string: (rank) => flat`user:${idOf(rank)}`,
  long: (rank) => flat`${PATH}${String(idOf(rank)).padStart(10, '0')}${QUERY}`,
  'colon-separated'(rank) {
    const [user, tenant, action] = fieldsOf(rank, 1_000, 50, ACTIONS.length);
    return flat`tenant:${tenant}:user:${user}:perm:${ACTIONS[action]}`;
  },
  URL(rank) {
    const [brand, page, topic, order] = fieldsOf(rank, 300, 20, TOPICS.length, ORDERS.length);
    return flat`https://shop.example/search?q=${TOPICS[topic]}&brand=${brand}&page=${page}&sort=${ORDERS[order]}&lang=en`;
  },
  UUID(rank) {
    const [a, b, c, d] = [0, 1, 2, 3].map((salt) => hex(rank, salt));
    return flat`${a}-${b.slice(4)}-4${b.slice(0, 3)}-a${c.slice(5)}-${c.slice(0, 4)}${d}`;
  },
  SQL(rank) {
    const [customer, page, order] = fieldsOf(rank, 5_000, 10, ORDERS.length);
    return flat`SELECT id, name, price, rating FROM orders WHERE customer_id = ${customer} AND deleted_at IS NULL ORDER BY ${ORDERS[order]} DESC LIMIT 20 OFFSET ${20 * page}`;
  },
  'file path'(rank) {
    const [file, module, folder, type] = fieldsOf(rank, 60, 100, FOLDERS.length, EXTENSIONS.length);
    const name = (id, salt) =>
      bitsOf(id, salt)
        .toString(36)
        .repeat(2)
        .slice(0, 5 + (id % 7));
    return flat`/srv/app/node_modules/${name(module, 1)}/${FOLDERS[folder]}/${name(file, 2)}.${EXTENSIONS[type]}`;
  },
  JWT(rank) {
    const claims = { sub: String(idOf(rank)), iat: 1_790_000_000 + rank, scope: 'read write' };
    return flat`${JWT_HEADER}.${base64(JSON.stringify(claims))}.${base64(words(rank, 8).buffer)}`;
  },
  'large number': (rank) => 1_790_000_000_000 + idOf(rank),
  // As Snowflake ids are: a time, a machine and a sequence number.
  BigInt: (rank) => (BigInt(400_000_000_000 + idOf(rank)) << 22n) | BigInt(rank % 4_096),
  object: (rank) => ({ id: idOf(rank) }),
  // The arguments of a call, given one by one or as an object.
  triple: query,
  options: query,
};
