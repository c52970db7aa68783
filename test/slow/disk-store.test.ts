import { test } from 'vitest';
import { killWriters } from '../stores/killed-writer.js';

test('a resolved write survives kill -9, 100 times over', () => killWriters(100));
