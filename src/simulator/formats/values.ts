import { InputError } from '../errors.js';
import { quote } from '../text.js';
import type { Key } from './format.js';

const PLAIN_INTEGER = /^(0|-?[1-9]\d{0,15})$/;
/** `512.0` is how data frames write 512. `512.000` is left out: in much of Europe it is 512,000. */
const WHOLE_NUMBER = /^\d+(\.00?)?$/;

/** `7` becomes a number. `007` stays text, as does an integer that a number would round. */
export function keyFromText(text: string): Key {
  if (!PLAIN_INTEGER.test(text)) return text;
  const number = Number(text);
  return Number.isSafeInteger(number) ? number : text;
}

export function keyFromInteger(integer: bigint): Key {
  const number = Number(integer);
  return Number.isSafeInteger(number) ? number : integer.toString();
}

export function parseWeight(text: string): number {
  const weight = Number(text);
  if (WHOLE_NUMBER.test(text) && Number.isSafeInteger(weight)) return weight;
  throw new InputError(
    `the weight ${quote(text)} is not a whole number in plain digits, such as 1024`,
  );
}
