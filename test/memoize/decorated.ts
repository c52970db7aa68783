// Compiled by tsc under each kind of decorators, so this tests their types as well.
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { cacheable, cacheEvict, cachePut } from '../../src/memoize/index.js';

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
}
