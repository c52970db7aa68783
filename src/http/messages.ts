// The few shapes in which the adapters and the cache talk to each other.

/** Header fields by lower-case name, with repeated lines joined by commas. */
export type Fields = ReadonlyMap<string, string>;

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
  /** The fields that the handler removed, whether or not this request had them. */
  readonly removed?: readonly string[];
  /** Whether it depends on how this caller treats redirects, and so does not stand for the URL. */
  readonly redirected?: boolean;
  /** Where the redirects that were followed led. */
  readonly finalUrl?: string | undefined;
  /** Whether the body may have been decompressed since `Content-Length` was stated. */
  readonly mayBeDecoded?: boolean;
  /** Whether the handler failed, so that its headers may have been meant for another response. */
  readonly isFailure?: boolean;
  /** Whether the body goes where the cache cannot read it. */
  readonly isOpaque?: boolean;
  readonly payload?: PayloadType | undefined;
}

/** The form in which Fastify's `onSend` hooks were given a body, if it was recorded before them. */
export type PayloadType = 'text' | 'bytes' | 'none';

/** A whole response that the cache gives in the origin's place. Many requests may share one. */
export interface Reply {
  readonly status: number;
  readonly statusText: string;
  /** These go on top of the headers that were set in front of the cache. */
  readonly headers: Readonly<Record<string, string | string[]>>;
  /** The headers set in front that must go. */
  readonly removed: readonly string[];
  readonly body: Uint8Array | undefined;
  readonly payload?: PayloadType | undefined;
  /** The reply that a 304, a part or a head alone was cut from. */
  readonly whole?: Reply;
}

/** Request fields to set, or with `undefined` to remove, on the way to the origin. */
export type FieldChanges = ReadonlyMap<string, string | undefined>;

export const NO_FIELDS: Fields = /* @__PURE__ */ new Map();
