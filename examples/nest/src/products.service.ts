import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, Logger } from '@nestjs/common';
import type { ManagedCache } from 'cortado/manager';
import { cacheable, cachePut } from 'cortado/memoize';
import { InjectCache } from 'cortado/nest';

export interface Product {
  id: string;
  name: string;
}

@Injectable()
export class ProductsService {
  private readonly rows = new Map([['1', { id: '1', name: 'Tea' }]]);

  constructor(@InjectCache('products') readonly cache: ManagedCache<string, Product>) {}

  async list(): Promise<Product[]> {
    await this.query('list');
    return [...this.rows.values()];
  }

  @cacheable({ cache: (self: ProductsService) => self.cache })
  async find(id: string): Promise<Product | undefined> {
    await this.query('find');
    return this.rows.get(id);
  }

  @cachePut({ cache: (self: ProductsService) => self.cache, key: (id: string) => id })
  async rename(id: string, name: string): Promise<Product> {
    await this.query('rename');
    this.rows.set(id, { id, name });
    return { id, name };
  }

  /** Stands in for a slow database. */
  private async query(name: string): Promise<void> {
    Logger.log(`Query: ${name}`, 'Database');
    await sleep(200);
  }
}
