import { InputError } from '../errors.js';
import { quote } from '../text.js';
import type { Key } from './format.js';

const DIGIT_ZERO = 0x30;
/** `512.0` is how data frames write 512. `512.000` is left out: in much of Europe it is 512,000. */
const WHOLE_NUMBER = /^\d+(\.00?)?$/;

/** `7` becomes a number. `007` stays text, as does an integer that a number would round. */
export function keyFromText(text: string): Key {
  const start = text[0] === '-' ? 1 : 0;
  if (text.length === start || (text[start] === '0' && text !== '0')) return text;
  let magnitude = 0;
  for (let index = start; index < text.length; index++) {
    const digit = text.charCodeAt(index) - DIGIT_ZERO;
    if (digit < 0 || digit > 9) return text;
    magnitude = 10 * magnitude + digit;
  }
  if (magnitude > Number.MAX_SAFE_INTEGER) return text;
  return start === 0 ? magnitude : -magnitude;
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
