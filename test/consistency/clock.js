/** Milliseconds on the monotonic clock that all the machine's processes share. */
export const now = () => Number(process.hrtime.bigint()) / 1e6;
