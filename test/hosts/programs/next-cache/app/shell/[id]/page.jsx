import { connection } from 'next/server';
import { Suspense } from 'react';
import { ask, cached } from '../../../data.js';

async function Hole({ params }) {
  await connection();
  return <samp>{await ask((await params).id, { cache: 'no-store' })}</samp>;
}

export default async function Page({ params }) {
  return (
    <>
      <output>{await cached('built-shell')}</output>
      <Suspense>
        <Hole params={params} />
      </Suspense>
    </>
  );
}
