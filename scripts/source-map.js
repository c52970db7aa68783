/**
 * A rolldown plugin that ships the source map of one chunk, for a build with hidden maps. The other
 * chunks read much like their sources, and their maps would double the package.
 */
export function sourceMapOf(chunkName) {
  return {
    name: 'source-map',
    generateBundle(_options, bundle) {
      for (const chunk of Object.values(bundle).filter(({ type }) => type === 'chunk')) {
        const map = `${chunk.fileName}.map`;
        if (chunk.name === chunkName) chunk.code += `\n//# sourceMappingURL=${map}\n`;
        else delete bundle[map];
      }
    },
  };
}
