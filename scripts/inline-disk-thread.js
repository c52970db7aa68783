// The disk store writes from a worker thread. The thread's code ships as a string inside the store's
// own file, so that it is still there after an application has been bundled or traced.
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

export async function bundleDiskThread() {
  const { output } = await build({
    input: fileURLToPath(new URL('../src/stores/disk/thread/main.ts', import.meta.url)),
    platform: 'node',
    write: false,
    treeshake: { moduleSideEffects: false },
    output: { format: 'cjs', comments: false },
  });
  return output[0].code;
}

export function inlineDiskThread() {
  return {
    name: 'inline-disk-thread',
    load: {
      filter: { id: /[\\/]disk[\\/]thread[\\/]source\.ts$/ },
      handler: async () => `export const SOURCE = ${JSON.stringify(await bundleDiskThread())};`,
    },
  };
}
