import { isReference } from '../support/checks.js';
import { ifSupported } from '../support/host-apis.js';
import { mustBe } from '../support/wording.js';

/** A weak reference that knows its slot, so that a collected entry is found without its key. */
export interface SlotReference extends WeakRef<object> {
  slot: number;
  readonly madeBy: WeakRef<WeakReferences>;
}

/**
 * One for all caches. On Node 20, a registry that is collected with callbacks still queued stops
 * every finalizer in the process.
 */
let registry: FinalizationRegistry<SlotReference> | undefined;

function reportCollected(reference: SlotReference): void {
  reference.madeBy.deref()?.onCollected(reference);
}

/** Makes the references of a cache with weak keys or values, and reports those that die. */
export class WeakReferences {
  readonly ofKeys: boolean;
  readonly ofValues: boolean;
  readonly onCollected: (reference: SlotReference) => void;
  private readonly self = new WeakRef<WeakReferences>(this);

  constructor(keys: boolean, values: boolean, onCollected: (reference: SlotReference) => void) {
    this.ofKeys = keys;
    this.ofValues = values;
    this.onCollected = onCollected;
    // Without finalizers, as in React Native, a dead entry goes when a call or `cleanUp` meets it.
    registry ??= ifSupported(() => new FinalizationRegistry(reportCollected));
  }

  checkKey(key: unknown): void {
    if (this.ofKeys && !isReference(key)) {
      throw new TypeError(mustBe('With weakKeys, a key', 'an object', key));
    }
  }

  check(key: unknown, value: unknown): void {
    this.checkKey(key);
    if (this.ofValues && !isReference(value)) {
      throw new TypeError(mustBe('With weakValues, a value', 'an object', value));
    }
  }

  hold(target: unknown, slot: number): SlotReference {
    const reference = Object.assign(new WeakRef(target as object), { slot, madeBy: this.self });
    registry?.register(target as object, reference, reference);
    return reference;
  }

  unhold(reference: unknown): void {
    registry?.unregister(reference as SlotReference);
  }
}
