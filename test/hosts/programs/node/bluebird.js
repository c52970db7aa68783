import Bluebird from 'bluebird';

globalThis.Promise = Bluebird;
const { exercise } = await import('./exercise.js');
console.log(JSON.stringify(await exercise()));
