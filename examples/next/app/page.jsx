import { cacheLife, cacheTag, updateTag } from 'next/cache';

async function getSpecial() {
  'use cache';
  cacheLife('days');
  cacheTag('special');
  const drinks = ['cortado', 'espresso', 'flat white', 'macchiato', 'mocha'];
  const drink = drinks[Math.floor(Math.random() * drinks.length)];
  return { drink, chosenAt: new Date().toISOString() };
}

async function chooseAgain() {
  'use server';
  updateTag('special');
}

export default async function Page() {
  const { drink, chosenAt } = await getSpecial();
  return (
    <form action={chooseAgain}>
      <p>
        The special is {drink}, chosen at <time>{chosenAt}</time>.
      </p>
      <button type="submit">Choose again</button>
    </form>
  );
}
