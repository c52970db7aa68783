// The hours that each kind of entry has left. A DELETE removes them all first.
export default defineEventHandler(async ({ method }) => {
  const storage = useStorage('cache');
  if (method === 'DELETE') await storage.clear();
  const hours = {};
  for (const key of await storage.getKeys()) {
    hours[key.split(':')[1]] = Math.round((await storage.getMeta(key)).ttl / 3600);
  }
  return hours;
});
