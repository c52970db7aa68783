import { isReference } from '../support/checks.js';
import { mustBe } from '../support/wording.js';

/** A weak reference that knows its slot, so that a collected entry is found without its key. */
export interface SlotReference extends WeakRef<object> {
  slot: number;
}

/** Makes the references of a cache with weak keys or values, and reports those that die. */
export class WeakReferences {
  readonly keys: boolean;
  readonly values: boolean;
  private readonly registry: FinalizationRegistry<SlotReference>;

  constructor(keys: boolean, values: boolean, onCollected: (reference: SlotReference) => void) {
    this.keys = keys;
    this.values = values;
    this.registry = new FinalizationRegistry(onCollected);
  }

  checkKey(key: unknown): void {
    if (this.keys && !isReference(key)) {
      throw new TypeError(mustBe('With weakKeys, a key', 'an object', key));
    }
  }

  check(key: unknown, value: unknown): void {
    this.checkKey(key);
    if (this.values && !isReference(value)) {
      throw new TypeError(mustBe('With weakValues, a value', 'an object', value));
    }
  }

  hold(target: unknown, slot: number): SlotReference {
    const reference = Object.assign(new WeakRef(target as object), { slot });
    this.registry.register(target as object, reference, reference);
    return reference;
  }

  release(reference: unknown): void {
    this.registry.unregister(reference as SlotReference);
  }
}
