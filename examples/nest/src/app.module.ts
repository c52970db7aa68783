import { Module } from '@nestjs/common';
import { CortadoModule } from 'cortado/nest';
import { ProductsController } from './products.controller';
import { ProductsService } from './products.service';

@Module({
  imports: [
    CortadoModule.forRoot({
      config: {
        caches: {
          products: { maximumSize: 10_000, expireAfterWrite: '10m' },
          responses: { maximumSize: 1_000, expireAfterWrite: '1m' },
        },
      },
    }),
  ],
  controllers: [ProductsController],
  providers: [ProductsService],
})
export class AppModule {}
