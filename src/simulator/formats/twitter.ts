// Twitter's cache traces, as github.com/twitter/cache-trace describes them.
import { InputError } from '../errors.js';
import { LEFT_OUT } from '../remarks.js';
import { quote } from '../text.js';
import { eachLine, type TextFormat } from './format.js';
import { keyFromText, parseWeight } from './values.js';

/** Keys are not quoted, and may have commas. */
const LINE =
  /^\d+,(.+),(\d+),(\d+),[^,]*,(gets?|set|add|replace|cas|append|prepend|delete|incr|decr),\d+$/;

export const twitter: TextFormat = {
  summary: "Twitter's cache traces",
  weightName: 'size',
  recognises: (line) => LINE.test(line),
  createParser: (sink) =>
    eachLine((line) => {
      const fields = LINE.exec(line);
      if (!fields) {
        const expected = 'time,key,key size,value size,client,operation,TTL';
        throw new InputError(`expected '${expected}' but found ${quote(line)}`);
      }
      const [, key, keySize, valueSize, operation] = fields;
      if (operation === 'delete') sink.remove(keyFromText(key));
      else if (!operation.startsWith('get')) sink.skip(LEFT_OUT.notRead, operation);
      else if (sink.weighted && valueSize === '0') sink.skip(LEFT_OUT.notSized);
      else sink.add(keyFromText(key), parseWeight(keySize) + parseWeight(valueSize));
    }),
};
