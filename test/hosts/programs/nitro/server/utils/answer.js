let count = 0;

/** Says who computed it, and differs each time. */
export const answer = () => `${process.env.INSTANCE} ${++count}`;
