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
import { FRESH } from './marks.js';
import { type NextCacheOptions, readOptions } from './options.js';
import { endRequest } from './request-end.js';
import { isServing } from './site.js';
import { now } from './time.js';

/** What the instances of one handler class share. */
interface Shared {
  readonly entries: Entries<IncrementalEntry>;
  /** The keys of the prerendered pages that have been read, and whether each has been replaced. */
  readonly prerendered: Map<string, boolean>;
  buildOf(context: HandlerContext): Build | undefined;
}

/** The gets of one key that a set may follow. */
interface Start {
  /** Of the earliest, since a set does not say which get it answers. */
  readonly time: number;
  /** How many sets are to come. */
  count: number;
  /** The page that was served meanwhile. */
  readonly served?: IncrementalEntry | undefined;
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
    prerendered: new Map(),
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
  private starts: Map<string, Start> | undefined = undefined;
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
    const secret = build?.revalidationSecret;
    const isOnDemand = secret !== undefined && headers?.['x-prerender-revalidate'] === secret;
    // Navigations and actions look for a partly prerendered page only to reuse its data.
    const isForData = context.isRoutePPREnabled && (headers?.rsc || headers?.['next-action']);
    const found = await entries.get(key, {
      tags: [],
      request: headers,
      isPeek: isOnDemand || Boolean(isForData),
      findPrerendered: build && (() => this.findPrerendered(build, path, context)),
    });
    // `res.revalidate()` names no tag, but must outdate renders under way and the build's copy too.
    if (isOnDemand) await entries.site.revalidate([key], {});
    // Only Next.js knows whether a prerendered page is due. It renders a page once at a time.
    this.starts ??= new Map();
    this.starts.set(key, { time: now(), count: 1, served: found?.content });
    if (found === undefined) return null;
    return found.isStale ? asStalePage(found.content) : found.content;
  }

  /** The build's copy must not come back when a later render has been evicted. */
  private async findPrerendered(
    build: Build,
    path: string,
    context: GetContext,
  ): Promise<Entry<IncrementalEntry> | undefined> {
    const { entries, prerendered } = this.shared;
    const { revalidations } = entries.site;
    const key = this.keyOfPage(path);
    const content = prerendered.get(key) ? null : await build.pages.get(path, context);
    if (content === null) return undefined;
    if (!prerendered.has(key)) prerendered.set(key, false);
    const stamp = await revalidations.stampOfBuild(build.id, build.time);
    // `res.revalidate()` has replaced it, perhaps on another instance.
    if (revalidations.judge(stamp, [key]) !== FRESH) return undefined;
    const tags = [key, ...tagsOfPage(content.value)];
    return { content, tags, stamp, lifetime: MAXIMUM_LIFETIME };
  }

  private async store(name: string, value: IncrementalValue | null, context: SetContext) {
    const isData = value?.kind === 'FETCH' || value?.kind === 'IMAGE';
    const key = isData ? name : this.keyOfPage(name);
    const { cacheControl } = context;
    const { entries, prerendered } = this.shared;
    const start = this.end(key);
    // When a render fails, Next.js sets the page that it was given again, to put off the next try.
    // That must not replace what another instance has rendered since.
    if (value !== null && start?.served?.value === value) {
      const present = await entries.get(key, { tags: [], isPeek: true });
      if (present && present.content.lastModified !== start.served.lastModified) return;
    }
    if (prerendered.has(key)) prerendered.set(key, true);
    await entries.set(key, start?.time ?? this.readyAt, {
      content: { value: storable(value, context), lastModified: now(), cacheControl },
      tags: isData ? [...(context.tags ?? [])] : [key, ...tagsOfPage(value)],
      lifetime: (cacheControl?.expire ?? Infinity) * 1000,
    });
  }

  private begin(key: string): void {
    this.starts ??= new Map();
    const { time = now(), count = 0 } = this.starts.get(key) ?? {};
    this.starts.set(key, { time, count: count + 1 });
  }

  /** The start of the computation that has now ended. */
  private end(key: string): Start | undefined {
    const start = this.starts?.get(key);
    if (start && --start.count === 0) this.starts?.delete(key);
    return start;
  }

  private keyOfPage(path: string): string {
    return `${this.shared.buildOf(this.context)?.id ?? ''}:${path}`;
  }
}
