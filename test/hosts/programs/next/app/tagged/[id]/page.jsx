import { unstable_cache } from 'next/cache';

export const generateStaticParams = () => [];

const getToken = unstable_cache(async () => `${crypto.randomUUID()}!`, ['page'], {
  tags: ['token'],
});

export default async function Page() {
  return <p>{await getToken()}</p>;
}
