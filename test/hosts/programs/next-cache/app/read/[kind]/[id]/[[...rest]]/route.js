import { connection } from 'next/server';
import { READERS } from '../../../../../data.js';

export async function GET(_request, { params }) {
  await connection();
  const { kind, id } = await params;
  return new Response(`<output>${await READERS[kind](id)}</output>`);
}
