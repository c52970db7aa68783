import { cached } from '../../../data.js';

export const generateStaticParams = () => [{ id: 'built-page' }, { id: 'built-untouched' }];

export default async function Page({ params }) {
  const { id } = await params;
  return (
    <>
      <output>{await cached(id)}</output>
      <footer>{process.env.NEXT_PUBLIC_RELEASE}</footer>
    </>
  );
}
