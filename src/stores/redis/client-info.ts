/** The database in an answer to `CLIENT INFO`. A client's name, which comes first, has no spaces. */
export function databaseIn(clientInfo: unknown): number | undefined {
  const digits = / db=(\d+)/.exec(String(clientInfo))?.[1];
  return digits === undefined ? undefined : Number(digits);
}
