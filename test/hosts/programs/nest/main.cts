// A NestJS application, compiled to CommonJS as its own template is. It prints what it answers.
import 'reflect-metadata';
import {
  applyDecorators,
  Controller,
  Get,
  Header,
  HttpCode,
  Injectable,
  Module,
  Post,
  UseGuards,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { createCache } from 'cortado';
import { cacheable, cacheEvict, cachePut } from 'cortado/memoize';

const cache = createCache();
const nobody = { canActivate: () => false };
const CachedGet = (path: string) => applyDecorators(Get(path), cacheable() as MethodDecorator);

@Injectable()
class Reports {
  private runs = 0;

  run(): number {
    return ++this.runs;
  }
}

@Controller()
class ReportsController {
  constructor(private readonly reports: Reports) {}

  @Get('above-guard')
  @cacheable()
  @UseGuards(nobody)
  async aboveGuard() {
    return 'private';
  }

  @Get('below-guard')
  @UseGuards(nobody)
  @cacheable()
  async belowGuard() {
    return 'private';
  }

  @Post('put')
  @cachePut({ cache })
  @UseGuards(nobody)
  async put() {
    return 'private';
  }

  @Post('evict')
  @cacheEvict({ cache, allEntries: true })
  @UseGuards(nobody)
  evict() {
    return 'private';
  }

  @cacheable()
  @Get('above-route')
  @HttpCode(202)
  @Header('x-kept', 'yes')
  async aboveRoute() {
    return this.reports.run();
  }

  @CachedGet('composed')
  async composed() {
    return this.reports.run();
  }
}

@Module({ controllers: [ReportsController], providers: [Reports] })
class App {}

async function main() {
  const app = await NestFactory.create(App, { logger: false });
  await app.listen(0, '127.0.0.1');
  const origin = await app.getUrl();
  const answers = [];
  for (const request of process.argv.slice(2)) {
    const [method, path] = request.split(' ');
    const response = await fetch(origin + path, { method });
    const body = await response.text();
    answers.push([response.status, response.ok ? body : null, response.headers.get('x-kept')]);
  }
  await app.close();
  console.log(JSON.stringify(answers));
}

void main();
