import { memoize } from 'cortado/memoize';

let runs = 0;
const greet = memoize(async (name) => `Hello, ${name}, from run ${++runs}`, {
  expireAfterWrite: '1h',
});

export default async function Page() {
  await greet('Ada');
  return <p>{await greet('Ada')}</p>;
}
