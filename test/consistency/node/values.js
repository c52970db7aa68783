// Every write has a value of its own, so a read shows which write it saw. The history holds the
// value's name. One value in ten is long, so that stores which compress have something to do.

export const valueNamed = (name) => (name?.endsWith('0') ? `${name} `.repeat(600) : name);

export function nameOf(value) {
  if (typeof value !== 'string') return value;
  const [name] = value.split(' ', 1);
  return value === valueNamed(name) ? name : `damaged ${name}`;
}
