// npm install && npm start, and then:
//   curl localhost:3000/products          slow once, then cached
//   curl localhost:3000/products/1
//   curl -X PUT localhost:3000/products/1 -H 'content-type: application/json' -d '{"name":"Mate"}'
import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module';

async function main() {
  const app = await NestFactory.create(AppModule);
  // So that a signal closes the caches too.
  app.enableShutdownHooks();
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
  console.log(`Listening on ${await app.getUrl()}`);
}

void main();
