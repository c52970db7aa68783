// Compiled by tsc under each kind of decorators, so this tests their types as well.
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { cacheable, cacheEvict, cacheOf, cachePut } from '../../src/memoize/index.js';

export interface User {
  id: string;
  name: string;
}

export const namedCache = () => createCacheManager().createCache<string, User>('users');
export const coreCache = () => createCache<string, User>();

export function users(cache: ReturnType<typeof namedCache | typeof coreCache>) {
  class Users {
    readonly cache = cache;
    reads = 0;

    @cacheable({ cache, key: (id: string) => id, condition: (id: string) => id !== 'guest' })
    async find(id: string, _trace?: string): Promise<User> {
      this.reads++;
      return { id, name: 'found' };
    }

    @cacheable({ cache: (self: Users) => self.cache })
    findByPromise(id: string): Promise<User> {
      return Promise.resolve({ id, name: 'promised' });
    }

    @cachePut({ cache, key: (user: User) => user.id, condition: (user) => user.id !== 'guest' })
    async save(user: User): Promise<User> {
      if (user.name === '') throw new RangeError('no name');
      return user;
    }

    @cacheEvict({ cache, condition: (id: string) => id !== 'root' })
    async remove(id: string): Promise<boolean> {
      if (id === 'locked') throw new RangeError('locked');
      return true;
    }

    @cacheEvict({ cache, beforeInvocation: true })
    async drop(_id: string): Promise<void> {
      throw new RangeError('failed');
    }

    @cacheEvict({ cache, allEntries: true })
    async reset(): Promise<void> {}

    @cacheEvict({ cache, key: (from: string) => from })
    @cachePut({ cache, key: (_from: string, to: string) => to })
    async move(_from: string, to: string): Promise<User> {
      return { id: to, name: 'moved' };
    }
  }
  return new Users();
}

export function teams(cache: ReturnType<typeof namedCache | typeof coreCache>) {
  class Teams {
    readonly prefix = 'team';

    @cacheable({
      cache,
      tags(this: Teams, user: User, id: string) {
        return [`${this.prefix}:${user.name}`, `user:${id}`];
      },
    })
    async find(id: string): Promise<User> {
      return { id, name: 'red' };
    }

    @cachePut({ cache, key: (id: string) => id, tags: (user) => [`team:${user.name}`] })
    async join(id: string, name: string): Promise<User> {
      return { id, name };
    }

    @cacheEvict({ cache, tags: (name: string) => [`team:${name}`] })
    async dissolve(name: string): Promise<void> {
      if (name === 'blue') throw new RangeError('in use');
    }

    @cacheEvict({
      cache,
      key: (id) => id,
      tags: (_id, name) => [`team:${name}`],
      beforeInvocation: true,
    })
    async leave(_id: string, _name: string): Promise<void> {
      throw new RangeError('failed');
    }
  }
  return new Teams();
}

/** Another library's decorator, which wraps a method and keeps nothing of it. */
function wrapped(...args: unknown[]): never {
  const wrap = (method: unknown) =>
    function (this: unknown, ...rest: unknown[]) {
      return Reflect.apply(method as () => unknown, this, rest);
    };
  const descriptor = args[2] as PropertyDescriptor | undefined;
  return (descriptor ? { ...descriptor, value: wrap(descriptor.value) } : wrap(args[0])) as never;
}

export class Counter {
  runs = 0;

  @wrapped
  @cacheable
  guarded(_id: string): number {
    return ++this.runs;
  }

  count(id: string): number {
    return this.hidden(id);
  }

  forget(id: string): boolean {
    return cacheOf(this, this.hidden).delete([id]);
  }

  guardedResult(id: string): number | undefined {
    return cacheOf(this, 'guarded').get([id]);
  }

  @cacheable
  private hidden(_id: string): number {
    return ++this.runs;
  }
}

const small = cacheable({ maximumSize: 10 });
const rates = createCache<string, number>();

export class Prices {
  static runs = 0;
  runs = 0;
  readonly factor: number;

  constructor(factor: number) {
    this.factor = factor;
  }

  @cacheable
  static version(): number {
    return ++Prices.runs;
  }

  @cacheable
  scale(amount: number | string, by = 1): string {
    this.runs++;
    return `${typeof amount} ${Number(amount) * by * this.factor}`;
  }

  @small
  double(amount: number): number {
    return amount * 2;
  }

  @small
  triple(amount: number): number {
    return amount * 3;
  }

  @cacheable({ cache: rates })
  rate(_currency: string): number {
    return ++this.runs;
  }

  @cachePut({ cache: rates, key: (currency: string) => currency })
  fix(_currency: string, rate: number): number {
    return rate;
  }

  @cacheEvict({ cache: rates })
  float(_currency: string): void {}
}

export function decorateGetter() {
  class Wrong {
    // @ts-expect-error A getter is not a method.
    @cacheable()
    get total(): number {
      return 1;
    }
  }
  return Wrong;
}

export class Mismatched {
  // @ts-expect-error The key takes a number, and the method a string.
  @cacheable({ key: (id: number) => id })
  find(id: string): string {
    return id;
  }

  // @ts-expect-error The result comes first.
  @cacheable({ tags: (id: string) => [id] })
  async length(id: string): Promise<number> {
    return id.length;
  }

  // @ts-expect-error The tags to evict are made from the arguments alone.
  @cacheEvict({ cache: rates, tags: (_result: number, id: string) => [id] })
  remove(id: string): number {
    return id.length;
  }

  // @ts-expect-error Tags are a list.
  @cachePut({ cache: rates, tags: (rate: number) => `${rate}` })
  put(): number {
    return 1;
  }
}
