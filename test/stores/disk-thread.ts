// The source has no script for the writing thread, so it writes as a host without threads does.
// A test file that imports this first gets the thread, as the built package has it.
import { vi } from 'vitest';

vi.mock('../../src/stores/disk/thread/source.js', async () => {
  const { bundleDiskThread } = await import('../../scripts/inline-disk-thread.js');
  return { SOURCE: await bundleDiskThread() };
});
