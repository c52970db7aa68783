import { memoize } from 'cortado/memoize';
import { action, isAction, observable } from 'mobx';
import { exercise } from './exercise.js';

const query = observable({ page: 1 });
const rowsOf = memoize(({ page }) => `rows ${page}`);
const turnPage = memoize(action((page) => Object.assign(query, { page }).page));
const pages = [rowsOf(query), turnPage(2), rowsOf(query)];

const found = await exercise((subject) => observable({ subject }).subject);
console.log(JSON.stringify({ found, pages, isAction: isAction(turnPage) }));
