/** Registered, since an object may pass from the `require` copy of the library to the `import` one. */
const SELF: unique symbol = /* @__PURE__ */ Symbol.for('cortado.self');

/**
 * The base of each class that users hold and that has private fields. Called through a `Proxy`, as
 * in Vue's state or under a tracer, a method gets the proxy as `this`, and a proxy has no private
 * fields. So each public method starts from `unproxied(this)`. What is inside is then never wrapped.
 */
export class Proxyable {
  readonly #isGenuine = true;

  constructor() {
    markGenuine(this);
  }

  static unproxied<T extends object>(subject: T): T {
    return #isGenuine in subject ? subject : behind(subject);
  }
}

/** The `Proxyable` that a proxy stands for. Any other object is returned as it is. */
export const { unproxied } = Proxyable;

/** Lets `unproxied` find an object. It is for a class whose public type must have no base. */
export function markGenuine(subject: object): void {
  Object.defineProperty(subject, SELF, { value: subject, configurable: true });
}

/** The descriptor comes first because a deep proxy wraps whatever its `get` returns. */
function behind<T extends object>(proxy: T): T {
  return Object.getOwnPropertyDescriptor(proxy, SELF)?.value ?? Reflect.get(proxy, SELF) ?? proxy;
}
