// Packages that are bundled are not installed, so their licences must travel with the bundle.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/;
const LICENCE_FILE = /^(licen[cs]e|copying|notice)/i;
const LEGAL_COMMENT = /\/\*![\s\S]*?\*\//g;

/** A rolldown plugin that writes the licence of every bundled package beside the bundle. */
export function thirdPartyNotices(opening, fileName = 'THIRD-PARTY-NOTICES.txt') {
  return {
    name: 'third-party-notices',
    generateBundle(_options, bundle) {
      const modules = Object.values(bundle).flatMap((output) => output.moduleIds ?? []);
      const folders = new Set(modules.flatMap((module) => module.match(PACKAGE_FOLDER) ?? []));
      const notices = [...folders].sort().map((folder) => noticeFor(folder, modules));
      const sections = [`${opening} the following software.`, ...notices];
      const source = `${sections.join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
      this.emitFile({ type: 'asset', fileName, source });
    },
  };
}

function noticeFor(folder, modules) {
  const manifest = JSON.parse(read(join(folder, 'package.json')));
  const licences = readdirSync(folder)
    .filter((file) => LICENCE_FILE.test(file))
    .map((file) => read(join(folder, file)));
  // These credit code that the package has itself bundled.
  const comments = modules
    .filter((module) => module.match(PACKAGE_FOLDER)?.[0] === folder)
    .flatMap((module) => read(module).match(LEGAL_COMMENT) ?? []);
  return [
    `${manifest.name} ${manifest.version} (${manifest.license})`,
    ...comments,
    ...(licences.length > 0 ? licences : [standardLicence(manifest)]),
  ].join('\n\n');
}

/** For a package that names its licence but ships no copy. Ours supplies the MIT terms. */
function standardLicence({ name, license, author }) {
  if (license !== 'MIT' || !author) throw new Error(`${name} is bundled but ships no licence text`);
  const ours = read(new URL('../LICENSE', import.meta.url));
  return ours.replace(/^Copyright.*$/m, `Copyright (c) ${author.name ?? author}`);
}

function read(path) {
  return readFileSync(path, 'utf8').trim();
}
