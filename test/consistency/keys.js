import { now } from './clock.js';

export const KEYS = Array.from({ length: 24 }, (_, index) => `k${index}`);
export const TAGS = ['red', 'green', 'blue'];

/** A key that is new on all nodes at once and that nobody writes, so that they rush to load it. */
export const rushKey = () => `rush${Math.floor(now() / 150)}`;
export const isRushKey = (key) => key.startsWith('rush');

/** Every load of such a key fails. */
export const failingKey = (name) => `failing ${name}`;
export const isFailingKey = (key) => key.startsWith('failing') || /^rush.*[05]$/.test(key);
