import 'zone.js/node';

const { createCache } = await import('cortado');
const { exercise } = await import('./exercise.js');

// This is how Angular learns whether an application is stable.
let hasPendingTimer = false;
const application = Zone.current.fork({
  name: 'application',
  onHasTask(_delegate, _current, _target, { macroTask }) {
    hasPendingTimer = macroTask;
  },
});
const cache = application.run(() => createCache({ expireAfterWrite: '1h' }).set('a', 1));
const isStable = !hasPendingTimer;
cache.close();

const isPatched = Promise !== (async () => {})().constructor;
console.log(JSON.stringify({ found: await application.run(exercise), isStable, isPatched }));
