// Gives the core's internal fields and methods short names in the built package. A user's minifier
// cannot, since it does not know which are internal, and they are an eighth of the gzipped core.
import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { RolldownMagicString } from 'rolldown';
import { chooseNames } from './choose-names.js';
import { groupIntoMembers, isInternal } from './members.js';
import { createProgram, isShorthand, mentionsIn } from './mentions.js';

/**
 * The registered symbol by which one copy of the library reaches the engine of another. It is given
 * a digest of the names, so that a release with other names finds no engine, and not a garbled one.
 */
const ENGINE_KEY = 'cortado.engine';

/**
 * A rolldown plugin. Every build that uses the same one agrees on the names.
 *
 * @param files The entry points' sources, and the public declarations.
 * @param isCore Whether the members of the file at a path may be renamed.
 * @param isPartner Whether it may implement or make the core's members too, and be renamed along.
 */
export function shortNames(files, isCore, isPartner = () => false) {
  const program = createProgram(files.map((file) => resolve(file)));
  const checker = program.getTypeChecker();
  const sources = program
    .getSourceFiles()
    .filter((file) => !program.isSourceFileDefaultLibrary(file));
  const coreFiles = new Set(sources.filter((file) => isCore(file.fileName)));
  const partnerFiles = new Set(sources.filter((file) => isPartner(file.fileName)));

  const inCore = [...coreFiles].flatMap((file) => mentionsIn(file, checker, () => true));
  const defined = new Set(inCore.filter(({ role }) => role === 'defines').map(({ name }) => name));
  const elsewhere = sources
    .filter((file) => !coreFiles.has(file))
    .flatMap((file) => mentionsIn(file, checker, (name) => defined.has(name) || name.length <= 2));
  const members = groupIntoMembers([...inCore, ...elsewhere]);
  const internal = members.filter((member) =>
    isInternal(
      member,
      (file) => coreFiles.has(file),
      (file) => partnerFiles.has(file),
    ),
  );

  const edits = new Map(sources.map((file) => [resolve(file.fileName), []]));
  const digest = createHash('sha256');
  for (const [{ mentions }, name] of chooseNames(internal, members)) {
    digest.update(`${mentions[0].name} ${name} `);
    for (const { node, file } of mentions.filter((mention) => mention.node)) {
      const text = isShorthand(node) ? `${name}: ${node.text}` : name;
      edits.get(resolve(file.fileName)).push([node.getStart(), node.end, text]);
    }
  }
  const suffix = digest.digest('hex').slice(0, 6);
  for (const { fileName, text } of coreFiles) {
    const at = text.indexOf(`'${ENGINE_KEY}'`) + 1;
    const edit = [at, at + ENGINE_KEY.length, `${ENGINE_KEY}.${suffix}`];
    if (at > 0) edits.get(resolve(fileName)).push(edit);
  }

  return {
    name: 'short-names',
    transform(code, id) {
      if (!edits.get(id)?.length) return null;
      if (code !== program.getSourceFile(id).text)
        throw new Error(`${id} changed during the build`);
      const edited = new RolldownMagicString(code);
      for (const edit of edits.get(id)) edited.overwrite(...edit, { storeName: true });
      return { code: edited.toString(), map: edited.generateMap({ hires: 'boundary' }).toString() };
    },
  };
}
