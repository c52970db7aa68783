import { InputError } from '../errors.js';

export function cutOff(compression: string): InputError {
  return new InputError(`the ${compression} data ends early; the file is cut off`);
}

export function damaged(compression: string, detail: string): InputError {
  return new InputError(`the ${compression} data is damaged (${detail})`);
}

export function unsupported(compression: string, feature: string): InputError {
  return new InputError(
    `the ${compression} data uses ${feature}; pipe it through ${compression}cat`,
  );
}
