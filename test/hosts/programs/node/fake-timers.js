import FakeTimers from '@sinonjs/fake-timers';

// They are in place before the import, and gone before the second exercise.
const clock = FakeTimers.install({ toNotFake: ['nextTick'] });
const { exercise } = await import('./exercise.js');

let faked;
exercise().then((found) => {
  faked = found;
});
while (faked === undefined) await clock.tickAsync(1);
clock.uninstall();
console.log(JSON.stringify({ faked, real: await exercise() }));
