import { createCache } from 'cortado';
import { memoize } from 'cortado/memoize';
import { createSSRApp, h, reactive, readonly, ref, watchEffect } from 'vue';
import { renderToString } from 'vue/server-renderer';
import { exercise } from './exercise.js';

const user = { name: 'Ada' };
const state = reactive({ users: createCache({ maximumSize: 2 }), id: 1 });
const names = [];
watchEffect(() => names.push(state.users.getOrInsert(state.id, user).name), { flush: 'sync' });
state.id = 2;

let runs = 0;
const search = memoize(() => ++runs);
const filter = reactive({ ids: new Set([1]) });
const searches = [search(filter), search({ ids: new Set([1]) })];
filter.ids.add(2);

const component = {
  data: () => ({ users: state.users }),
  render: ({ users }) => h('p', users.get(1).name),
};

console.log(
  JSON.stringify({
    reactive: await exercise(reactive),
    ref: await exercise((subject) => ref(subject).value),
    readonly: await exercise(readonly),
    names,
    isSameValue: state.users.get(1) === user,
    searches: [...searches, search(filter)],
    html: await renderToString(createSSRApp(component)),
  }),
);
