import { exercise } from './exercise.js';

const calls = new Set();
const traced = (subject) =>
  new Proxy(subject, {
    get(target, name, receiver) {
      const member = Reflect.get(target, name, receiver);
      if (typeof member !== 'function') return member;
      return function (...args) {
        calls.add(String(name));
        return member.apply(this, args);
      };
    },
  });

console.log(JSON.stringify({ found: await exercise(traced), calls: [...calls] }));
