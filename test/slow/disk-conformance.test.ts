import '../stores/disk-thread.js';
import { describe, expect, test } from 'vitest';
import { WritingThread } from '../../src/stores/disk/thread/writing-thread.js';
import { conformance } from '../stores/conformance/index.js';
import { diskSite } from '../stores/disk-site.js';

test('these tests have the writing thread', () => expect(WritingThread.isSupported).toBe(true));

describe('on disk, with the writing thread', () => conformance(diskSite));
