export { type ApolloCache, apolloCache } from './apollo.js';
export { type KeyvStore, keyvStore } from './keyv.js';
export { type UnstorageDriver, unstorageDriver } from './unstorage.js';
