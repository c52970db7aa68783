// biome-ignore lint/suspicious/noExplicitAny: stands where the user's key and value types are not known.
export type Untyped = any;
