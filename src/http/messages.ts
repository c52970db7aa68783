// The few shapes in which the adapters and the cache talk to each other.

/** Header fields by lower-case name, with repeated lines joined by commas. */
export type Fields = ReadonlyMap<string, string>;

/** A request, as the client sent it. */
export interface CacheRequest {
  readonly method: string;
  /** Scheme, host, path and query: the key. */
  readonly url: string;
  /** The value of the field with this lower-case name. */
  field(name: string): string | undefined;
}

/** A response without its body. */
export interface Head {
  readonly status: number;
  /** Empty for the usual one. */
  readonly statusText: string;
  readonly fields: Fields;
}

/** The head of a response that is arriving from the origin. */
export interface OriginHead extends Head {
  /** The `Set-Cookie` lines, which cannot be joined like other fields and are never stored. */
  readonly cookies: readonly string[];
  /** Whether it depends on how this caller treats redirects, and so does not stand for the URL. */
  readonly redirected?: boolean;
  /** Whether the body may have been decompressed since `Content-Length` was stated. */
  readonly mayBeDecoded?: boolean;
}

/** A whole response that the cache gives in the origin's place. Many requests may share one. */
export interface Reply {
  readonly status: number;
  readonly statusText: string;
  readonly headers: Readonly<Record<string, string | string[]>>;
  readonly body: Uint8Array | undefined;
}

/** Request fields to set, or with `undefined` to remove, on the way to the origin. */
export type FieldChanges = ReadonlyMap<string, string | undefined>;
