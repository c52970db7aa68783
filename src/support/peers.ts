import { MissingPeerError } from './errors.js';
import { reasonOf } from './wording.js';

/** The error for peers that `require` refused. Installing them helps only if one is absent. */
export function peerFailure(user: string, peers: string[], cause: unknown): MissingPeerError {
  const [reason] = reasonOf(cause).split('\n');
  const absent = /^Cannot find (?:module|package) ['"](.+?)['"]/.exec(reason)?.[1] ?? '';
  const problem = peers.includes(absent)
    ? `the ${absent} package, which is not installed. Run "npm install ${peers.join(' ')}".`
    : `${peers.join(' and ')}, but loading failed: ${reason}.`;
  return new MissingPeerError(`${user} needs ${problem}`, { cause });
}
