import { revalidateTag, unstable_cache } from 'next/cache';

export const runtime = 'edge';

const getToken = unstable_cache(async () => `${crypto.randomUUID()}!`, ['edge'], {
  tags: ['token'],
});

export const GET = async () => new Response(await getToken());

export function POST() {
  revalidateTag('token', { expire: 0 });
  return new Response();
}
