const cached = defineCachedFunction(answer, { maxAge: 3600, swr: false, getKey: () => 'key' });

export default defineEventHandler(() => cached());
