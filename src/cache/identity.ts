/** A key with its identity, and perhaps a copy to fall back on if its owner changes it. */
export type Keyed<K> = readonly [id: unknown, key: K, spare?: K | undefined];

/** What knows a key's identity: the key itself, or what `keyOf` makes of it. */
export interface Identifier<K> {
  readonly settings: { readonly keyOf?: ((key: K) => unknown) | undefined };
  identify(key: K): unknown;
}
