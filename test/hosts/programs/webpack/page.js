import { cachedFetch } from 'cortado/http';
import { exercise } from './exercise.js';

globalThis.result = exercise().then((found) => JSON.stringify({ found, http: typeof cachedFetch }));
