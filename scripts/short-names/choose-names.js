import { fits } from './mentions.js';

/** In the order in which minifiers use them, so that these names compress along with theirs. */
const LETTERS = [...'etnriaoscludfpmhgvybxSCwTEDOkAjMNPFILRzBVHUWGKqJYXZQ'];
const SHORT_NAMES = [
  ...LETTERS,
  ...LETTERS.flatMap((first) => LETTERS.map((last) => first + last)),
];

/**
 * A short name for each of the `internal` members. Two may share one unless an object could have
 * both, or be asked for both. Classes then look alike, which is what compresses.
 */
export function chooseNames(internal, members) {
  const shapes = [...new Set(members.flatMap((member) => [...member.shapes]))];
  const taken = new Map(shapes.map((shape) => [shape, new Set(shape.all)]));
  const givenTo = new Map();
  const names = new Map();
  for (const member of inOrderOfChoice(internal)) {
    const owners = [...member.shapes];
    const neighbours = shapes
      .filter((shape) => owners.some((owner) => fits(shape, owner)))
      .map((shape) => taken.get(shape));
    // Namesakes are used alike, so they stay namesakes where they can.
    const earlier = givenTo.get(member.name) ?? [];
    const isFree = (name) => !neighbours.some((used) => used.has(name));
    const name = earlier.find(isFree) ?? SHORT_NAMES.find(isFree);
    for (const used of neighbours) used.add(name);
    givenTo.set(member.name, [...earlier, name]);
    names.set(member, name);
  }
  return names;
}

/** Fields before methods, and the commonest first. */
function inOrderOfChoice(members) {
  const isMethod = ({ mentions }) => mentions.some(({ node }) => node?.parent.parameters);
  return members.toSorted(
    (left, right) =>
      isMethod(left) - isMethod(right) || right.mentions.length - left.mentions.length,
  );
}
