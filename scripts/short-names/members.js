// Decides which mentions may be of the same property, and which properties only the core can see.
import { fits, isPrivate } from './mentions.js';

/**
 * Groups the mentions into members, each of which is renamed as one or not at all.
 *
 * An object reaches a mention only through a type that it fits. So two mentions of a name belong
 * together if the shape of either fits the other's, whether or not any object does go that way.
 * A private member is reached through its class alone.
 */
export function groupIntoMembers(mentions) {
  const byName = new Map();
  for (const mention of mentions) {
    const secret = mention.declarations.find(isPrivate);
    const others = byName.get(secret ?? mention.name) ?? [];
    const related = others.filter((member) => secret || isRelated(member, mention));
    const member = {
      name: mention.name,
      mentions: [...related.flatMap((each) => each.mentions), mention],
      shapes: new Set([...related.flatMap((each) => [...each.shapes]), ...mention.shapes]),
    };
    byName.set(secret ?? mention.name, [
      ...others.filter((each) => !related.includes(each)),
      member,
    ]);
  }
  return [...byName.values()].flat();
}

/**
 * Everything fits a type that requires nothing, such as `any` or a bag of options. The source never
 * passes an instance of a class with private members as one, and a cast in place is seen through.
 */
const mayPassAs = (shape, wanted) =>
  fits(shape, wanted) && !(shape.isSealed && wanted.required.length === 0 && !wanted.isProbed);

function isRelated(member, mention) {
  return [...member.shapes].some((known) =>
    mention.shapes.some((shape) => mayPassAs(shape, known) || mayPassAs(known, shape)),
  );
}

/**
 * Whether the member is made by the core, declared by it or its partner alone, and never named by a
 * string. That leaves out what is public, what belongs to the language or a host, and what other
 * layers store or hand in. One that the source never uses must be meant for someone else, as
 * `toJSON` is.
 */
export function isInternal({ mentions }, isCore, isPartner) {
  const has = (role) => mentions.some((mention) => mention.role === role);
  const isInside = (file) => isCore(file) || isPartner(file);
  const isOwn = ({ role, file, declarations }) =>
    (role === 'uses' || isInside(file)) &&
    declarations.length > 0 &&
    declarations.every((declaration) => isInside(declaration.getSourceFile()));
  const isMadeByCore = mentions.some(({ role, file }) => role === 'defines' && isCore(file));
  return isMadeByCore && has('uses') && !has('quotes') && mentions.every(isOwn);
}
