export { MissingPeerError } from '../../support/errors.js';
export { InvalidBodyError } from '../errors.js';
export { type ReplaceXPathOptions, replaceXPath } from './replace-xpath.js';
