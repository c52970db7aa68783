import { Body, Controller, Get, NotFoundException, Param, Put } from '@nestjs/common';
import type { ManagedCache } from 'cortado/manager';
import { CacheResponse, InjectCache } from 'cortado/nest';
// biome-ignore lint/style/useImportType: Nest finds the provider by its class.
import { ProductsService } from './products.service';

@Controller('products')
export class ProductsController {
  constructor(
    private readonly products: ProductsService,
    @InjectCache('responses') private readonly responses: ManagedCache,
  ) {}

  @Get()
  @CacheResponse({ tags: ['products'] })
  list() {
    return this.products.list();
  }

  @Get(':id')
  async find(@Param('id') id: string) {
    const product = await this.products.find(id);
    if (product === undefined) throw new NotFoundException();
    return product;
  }

  @Put(':id')
  async rename(@Param('id') id: string, @Body('name') name: string) {
    const product = await this.products.rename(id, name);
    await this.responses.deleteByTag('products');
    return product;
  }
}
