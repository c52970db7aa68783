// What the handler sees of a request in place of what the client sent. Each change can be undone,
// for the middleware in front.
import type { IncomingMessage } from 'node:http';
import { isReference } from '../../support/checks.js';
import { type NameTest, withoutParameters } from '../ignored.js';
import type { FieldChanges } from '../messages.js';
import type { OriginRequest } from '../origin-request.js';

export type Undo = () => void;

/** Changes fields in each of the three forms that Node offers. */
export function changeFields(request: IncomingMessage, changes: FieldChanges): Undo {
  if (changes.size === 0) return () => {};
  // The first two are made from `rawHeaders` on first use, so they are read before it changes.
  const { headers, headersDistinct = {}, rawHeaders = [] } = request;
  const before = new Map<string, string | undefined>();
  for (const [name, value] of changes) {
    before.set(name, headers[name]?.toString());
    delete headers[name];
    delete headersDistinct[name];
    for (let at = rawHeaders.length - 2; at >= 0; at -= 2) {
      if (rawHeaders[at].toLowerCase() === name) rawHeaders.splice(at, 2);
    }
    if (value === undefined) continue;
    headers[name] = value;
    headersDistinct[name] = [value];
    rawHeaders.push(name, value);
  }
  return once(() => changeFields(request, before));
}

/** Hides the ignored query parameters and cookies, also where a framework has parsed them. */
export function hideIgnored(request: IncomingMessage, origin: OriginRequest): Undo {
  if (!origin.hidesIgnored) return () => {};
  const { ignoreQuery, ignoreCookies } = origin.settings;
  const own = origin.request.own as Record<string, unknown>;
  const undos: Undo[] = [];
  if (ignoreCookies) {
    undos.push(
      changeFields(request, new Map([['cookie', origin.request.field('cookie')]])),
      hideMembers(own.cookies, ignoreCookies),
      hideMembers(own.signedCookies, ignoreCookies),
    );
  }
  if (ignoreQuery) {
    undos.push(
      hideMembers(own.query, ignoreQuery),
      hideParameters(own, 'originalUrl', ignoreQuery),
      hideParameters(request, 'url', ignoreQuery),
      hideParameters(request.headers, ':path', ignoreQuery),
    );
  }
  return once(() => {
    for (const undo of undos) undo();
  });
}

function hideMembers(parsed: unknown, isIgnored: NameTest): Undo {
  if (!isReference(parsed)) return () => {};
  const hidden = Object.entries(parsed).filter(([name]) => isIgnored(name));
  for (const [name] of hidden) Reflect.deleteProperty(parsed, name);
  return () => Object.assign(parsed, Object.fromEntries(hidden));
}

function hideParameters(holder: object, name: string, isIgnored: NameTest): Undo {
  const before: unknown = Reflect.get(holder, name);
  if (typeof before !== 'string' || !before.includes('?')) return () => {};
  // Fastify's `originalUrl` has no setter.
  const set = (value: string) =>
    Reflect.set(holder, name, value) ||
    Reflect.defineProperty(holder, name, { value, writable: true, configurable: true });
  set(withoutParameters(before, isIgnored));
  // Routers change the path as they go, so only the query is put back.
  return () => set(Reflect.get(holder, name).split('?', 1)[0] + before.slice(before.indexOf('?')));
}

function once(undo: Undo): Undo {
  let isDone = false;
  return () => {
    if (!isDone) undo();
    isDone = true;
  };
}
