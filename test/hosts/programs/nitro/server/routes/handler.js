export default defineCachedEventHandler(answer, {
  maxAge: 3600,
  shouldInvalidateCache: (event) => Boolean(getHeader(event, 'x-renew')),
});
