import { expect, test } from 'vitest';
import { runProgram } from '../stores/programs.js';

test('a refresh that nobody awaits hides neither a mistake nor a failure, and reports each once', async () => {
  const output = await runProgram(`
    import { createCacheManager } from 'cortado/manager';
    const heard = [];
    process.on('unhandledRejection', (error) => heard.push('unhandled: ' + error.name));
    process.on('exit', () => console.log(heard.sort().join()));
    const manager = createCacheManager({ onError: (error) => heard.push('onError: ' + error) });
    manager.createCache('no loader').refresh(1);
    manager.createCache('failing', { loader: () => Promise.reject('down') }).refresh(1);
    const closed = manager.createCache('closed', { loader: () => 1, keyType: async () => true });
    closed.refresh(1);
    await closed.close();
    closed.refresh(1);`);
  expect(output).toBe('onError: down,unhandled: TypeError');
});
