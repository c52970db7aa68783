// A NestJS application in which every handler answers with how often it has been called.
import 'reflect-metadata';
import { Readable } from 'node:stream';
import cookies from '@fastify/cookie';
import {
  type CallHandler,
  ClassSerializerInterceptor,
  Controller,
  createParamDecorator,
  type ExecutionContext,
  Get,
  Header,
  Headers,
  HttpCode,
  Inject,
  Injectable,
  Module,
  NotFoundException,
  Post,
  Req,
  Res,
  Sse,
  StreamableFile,
  UseGuards,
  UseInterceptors,
  Version,
  VersioningType,
} from '@nestjs/common';
import { APP_INTERCEPTOR, NestFactory, REQUEST } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Exclude } from 'class-transformer';
import type { CacheManager, ManagedCache } from 'cortado/manager';
import { cacheable, cacheEvict } from 'cortado/memoize';
import { CacheResponse, CortadoInterceptor, CortadoModule, InjectCache } from 'cortado/nest';
import { type RedisClient, redisStore } from 'cortado/redis';
import { of } from 'rxjs';

export { CacheResponse };

// biome-ignore lint/suspicious/noExplicitAny: The request and response of either platform.
type Message = any;

const requestOf = (context: ExecutionContext): Message => context.switchToHttp().getRequest();

const gate = { canActivate: (context: ExecutionContext) => !requestOf(context).headers['x-deny'] };
const signIn = {
  canActivate(context: ExecutionContext) {
    const request = requestOf(context);
    request.user = request.headers['x-token'];
    request.tenant = request.headers['x-tenant'];
    return true;
  },
};
const setsCookie = {
  intercept(context: ExecutionContext, next: CallHandler) {
    context.switchToHttp().getResponse().cookie('visit', 'yes');
    return next.handle();
  },
};
const Tenant = createParamDecorator((_data, context) => requestOf(context).tenant);

class Account {
  name = 'Ada';
  @Exclude() password = 'secret';
  constructor(readonly call: number) {}
}

export async function start(platform: string, client?: RedisClient, prefix?: string) {
  const state = {
    calls: 0,
    arrivals: 0,
    /** Handlers wait for it. */
    go: Promise.resolve(),
    errors: [] as unknown[],
    lastWords: undefined as unknown,
  };
  async function call(): Promise<number> {
    const number = ++state.calls;
    await state.go;
    return number;
  }

  @Module({ providers: [{ provide: 'redis', useValue: client ?? null }], exports: ['redis'] })
  class RedisModule {}

  // Made before the classes that inject caches are declared, as it may be in a file of its own.
  const cortado = CortadoModule.forRootAsync({
    imports: [RedisModule],
    inject: ['redis'],
    useFactory: async (client: RedisClient | null) => ({
      config: { default: client ? { store: 'redis' } : {} },
      registry: client
        ? { redis: redisStore({ client, prefix, timeout: '30s', maximumStaleness: '1h' }) }
        : {},
      onError: (error) => state.errors.push(error),
    }),
  });

  @Injectable()
  class Users {
    constructor(
      @InjectCache(`users of ${platform}`) readonly cache: ManagedCache<string, number>,
      @Inject('cortado:manager') readonly manager: CacheManager,
    ) {}

    @cacheable({ cache: (self: Users) => self.cache })
    async find(_id: string) {
      return call();
    }

    @cacheEvict({ cache: (self: Users) => self.cache })
    async remove(_id: string) {}

    async onModuleDestroy() {
      state.lastWords = await this.cache.has('absent');
    }
  }

  @Controller()
  @UseGuards(gate, signIn)
  @CacheResponse({ tags: ['all'] })
  class Pages {
    @Get('plain')
    @HttpCode(202)
    @Header('x-kept', 'yes')
    plain() {
      return call();
    }

    @Post('plain')
    post() {
      return call();
    }

    @Get('own')
    @CacheResponse({
      ttl: '1h',
      keyBy: (request) => request.user,
      bypass: (request) => 'fresh' in request.query,
    })
    own() {
      return call();
    }

    @Get('stale')
    @CacheResponse({ cache: 'stale' })
    stale() {
      return call();
    }

    @Get('off')
    @CacheResponse(false)
    off() {
      return call();
    }

    @Get('observable')
    async observable() {
      return of(0, await call());
    }

    @Get('nothing')
    async nothing() {
      await call();
    }

    @Get('missing')
    async missing() {
      throw new NotFoundException(await call());
    }

    @Get('arguments')
    arguments(@Headers('Accept-Language') _language: string, @Tenant() _tenant: string) {
      return call();
    }

    @Get('request')
    request(@Req() _request: Message) {
      return call();
    }

    @Get('vary')
    @Header('vary', 'Origin, User-Agent')
    @CacheResponse({ keyBy: () => 'everyone' })
    vary() {
      return call();
    }

    @Get('unlike')
    @Header('vary', '*')
    unlike() {
      return call();
    }

    @Get('private')
    @Header('cache-control', 'private')
    private() {
      return call();
    }

    @Get('cookie')
    @UseInterceptors(setsCookie)
    cookie() {
      return call();
    }

    @Get('header')
    async header(@Req() request: Message) {
      const number = await call();
      request.reply.header('x-call', number);
      return number;
    }

    @Get('status')
    status(@Req() request: Message) {
      request.reply.status(206);
      return call();
    }

    @Get('res')
    async res(@Res() response: Message) {
      response.send(String(await call()));
    }

    @Get('passthrough')
    passthrough(@Res({ passthrough: true }) _response: Message) {
      return call();
    }

    @Get('stream')
    async stream() {
      return new StreamableFile(Readable.from([String(await call())]));
    }

    @Sse('events')
    events() {
      return of({ data: String(++state.calls) });
    }

    @Get('account')
    @UseInterceptors(ClassSerializerInterceptor)
    async account() {
      return new Account(await call());
    }

    @Get('versioned')
    @Version('2')
    second() {
      return call();
    }

    @Get('versioned')
    @Version('1')
    first() {
      return call();
    }
  }

  @Controller()
  @UseInterceptors(ClassSerializerInterceptor, CortadoInterceptor)
  class Accounts {
    @Get('entity')
    async entity() {
      return new Account(await call());
    }
  }

  @Controller()
  @UseGuards(signIn)
  @CacheResponse()
  class Tenants {
    constructor(@Inject(REQUEST) readonly request: Message) {}

    @Get('scoped')
    async scoped() {
      await call();
      return this.request.tenant;
    }
  }

  @Module({ controllers: [Pages, Accounts, Tenants], providers: [Users] })
  class FeatureModule {}

  const arrive = {
    intercept(context: ExecutionContext, next: CallHandler) {
      state.arrivals++;
      requestOf(context).reply = context.switchToHttp().getResponse();
      return next.handle();
    },
  };
  @Module({
    imports: [cortado, FeatureModule],
    providers: [{ provide: APP_INTERCEPTOR, useValue: arrive }],
  })
  class App {}

  const fastify = platform === 'fastify' ? new FastifyAdapter() : undefined;
  fastify?.register(cookies as Message);
  const app = await NestFactory.create(App, fastify ?? new ExpressAdapter(), {
    logger: false,
    abortOnError: false,
    forceCloseConnections: true,
  });
  app.enableVersioning({ type: VersioningType.HEADER, header: 'x-version' });
  await app.listen(0, '127.0.0.1');
  const users = app.get(Users);
  return { app, state, users, interceptor: new CortadoInterceptor(users.manager) };
}
