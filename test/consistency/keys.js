import { now } from './clock.js';

export const KEYS = Array.from({ length: 24 }, (_, index) => `k${index}`);
export const TAGS = ['red', 'green', 'blue'];

/** A key that is new on all nodes at once and that nobody writes, so that they rush to load it. */
export const rushKey = () => `rush${Math.floor(now() / 150)}`;
export const isRushKey = (key) => key.startsWith('rush');
