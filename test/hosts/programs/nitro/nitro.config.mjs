export default {
  srcDir: 'server',
  compatibilityDate: '2026-01-01',
  routeRules: { '/rule': { swr: 3600 } },
  prerender: { routes: ['/prerendered'] },
};
