import { outsideRequests } from '../support/async-context.js';
import { type Build, readBuild } from './build.js';
import type {
  Durations,
  GetContext,
  HandlerContext,
  IncrementalEntry,
  IncrementalValue,
  NextIncrementalCacheHandler,
  SetContext,
} from './contracts.js';
import { Entries, type Entry, MAXIMUM_LIFETIME } from './entries.js';
import { asStaleFetch, asStalePage, storable, tagsOfPage } from './incremental-values.js';
import { type NextCacheOptions, readOptions } from './options.js';
import { endRequest } from './request-end.js';
import { isServing } from './site.js';
import { now } from './time.js';

/** What the instances of one handler class share. */
interface Shared {
  readonly entries: Entries<IncrementalEntry>;
  buildOf(context: HandlerContext): Build | undefined;
}

/**
 * The handler of pages, routes, `fetch` and `unstable_cache`, to be the default export of the
 * module in `cacheHandler`.
 *
 * @example
 * export default createIncrementalCacheHandler({ store: () => redisStore({ client: new Redis(url) }) });
 */
export function createIncrementalCacheHandler(
  options: NextCacheOptions = {},
): NextIncrementalCacheHandler {
  const settings = readOptions(options, 'createIncrementalCacheHandler');
  let found: { build?: Build } | undefined;
  const shared: Shared = {
    entries: new Entries(settings, 'responses'),
    buildOf(context) {
      if (found || context.serverDistDir === undefined || !isServing()) return found?.build;
      found = {};
      try {
        found.build = readBuild(context);
      } catch (error) {
        settings.onError(error);
      }
      return found.build;
    },
  };
  return class CortadoCacheHandler extends IncrementalHandler {
    constructor(context: HandlerContext = {}) {
      super(shared, context);
    }
  };
}

class IncrementalHandler {
  /** The start of whatever is set without a get, as in `res.revalidate()`. */
  private readyAt = now();
  /** When each key that may be being computed was asked for, and how many sets are to come. */
  private starts: Map<string, { time: number; count: number }> | undefined = undefined;
  private readonly shared: Shared;
  private readonly context: HandlerContext;

  constructor(shared: Shared, context: HandlerContext) {
    this.shared = shared;
    this.context = context;
  }

  // In a prerender's context, Next.js takes a look at the clock for a sign that the page is dynamic.
  get(key: string, context: GetContext = {}): Promise<IncrementalEntry | null> {
    const isData = context.kind === 'FETCH' || context.kind === 'IMAGE';
    return outsideRequests(() =>
      isData ? this.getData(key, context) : this.getPage(key, context),
    );
  }

  set(key: string, value: IncrementalValue | null, context: SetContext = {}): Promise<void> {
    return outsideRequests(() => this.store(key, value, context));
  }

  async revalidateTag(tags: string | string[], durations?: Durations): Promise<void> {
    await outsideRequests(() => this.shared.entries.site.revalidate([tags].flat(), durations));
    this.readyAt = now();
  }

  resetRequestCache(): void {}

  /** As in Next.js's own cache, data outlives a build. */
  private async getData(key: string, context: GetContext): Promise<IncrementalEntry | null> {
    // One handler serves all images, which have no tags, and nothing says when one has failed.
    const isImage = context.kind === 'IMAGE';
    const found = await this.shared.entries.get(key, {
      tags: [...(context.tags ?? []), ...(context.softTags ?? [])],
      request: this.context._requestHeaders,
      isPeek: isImage,
    });
    if (isImage) return found?.content ?? null;
    if (found === undefined) {
      this.begin(key);
      return null;
    }
    const revalidate = context.revalidate || found.content.value?.revalidate || 0;
    const entry = found.isStale ? asStaleFetch(found.content, revalidate) : found.content;
    if (now() - entry.lastModified > revalidate * 1000) this.begin(key);
    return entry;
  }

  private async getPage(path: string, context: GetContext): Promise<IncrementalEntry | null> {
    const { entries } = this.shared;
    const headers = this.context._requestHeaders;
    const build = this.shared.buildOf(this.context);
    const key = this.keyOfPage(path);
    // A fallback is served in place of the page that was missed, which is then not rendered.
    if (context.isFallback) endRequest(headers);
    // `res.revalidate()` names no tag, but must outdate renders under way and the build's copy too.
    const secret = build?.revalidationSecret;
    const isOnDemand = secret !== undefined && headers?.['x-prerender-revalidate'] === secret;
    if (isOnDemand) await entries.site.revalidate([key], {});
    // Navigations and actions look for a partly prerendered page only to reuse its data.
    const isForData = context.isRoutePPREnabled && (headers?.rsc || headers?.['next-action']);
    const found = await entries.get(key, {
      tags: [],
      request: headers,
      isPeek: isOnDemand || Boolean(isForData),
      findPrerendered: build && (() => this.findPrerendered(build, path, context)),
    });
    // Only Next.js knows whether a prerendered page is due. It renders a page once at a time.
    this.starts?.delete(key);
    this.begin(key);
    if (found === undefined) return null;
    return found.isStale ? asStalePage(found.content) : found.content;
  }

  private async findPrerendered(
    build: Build,
    path: string,
    context: GetContext,
  ): Promise<Entry<IncrementalEntry> | undefined> {
    const content = await build.pages.get(path, context);
    if (content === null) return undefined;
    const stamp = await this.shared.entries.site.revalidations.stampOfBuild(build.id, build.time);
    const tags = [this.keyOfPage(path), ...tagsOfPage(content.value)];
    return { content, tags, stamp, lifetime: MAXIMUM_LIFETIME };
  }

  private async store(name: string, value: IncrementalValue | null, context: SetContext) {
    const isData = value?.kind === 'FETCH' || value?.kind === 'IMAGE';
    const key = isData ? name : this.keyOfPage(name);
    const { cacheControl } = context;
    await this.shared.entries.set(key, this.end(key), {
      content: { value: storable(value, context), lastModified: now(), cacheControl },
      tags: isData ? [...(context.tags ?? [])] : [key, ...tagsOfPage(value)],
      lifetime: (cacheControl?.expire ?? Infinity) * 1000,
    });
  }

  /** A set does not say which get it answers, so the earliest counts. */
  private begin(key: string): void {
    this.starts ??= new Map();
    const { time = now(), count = 0 } = this.starts.get(key) ?? {};
    this.starts.set(key, { time, count: count + 1 });
  }

  /** When the computation that has now ended began. */
  private end(key: string): number {
    const start = this.starts?.get(key);
    if (start && --start.count === 0) this.starts?.delete(key);
    return start?.time ?? this.readyAt;
  }

  private keyOfPage(path: string): string {
    return `${this.shared.buildOf(this.context)?.id ?? ''}:${path}`;
  }
}
